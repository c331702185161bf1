-- A file for tests/spec/run.lua. It runs the cases of $LIMITS_AREA.lua, hands them `limit`, and
-- checks the bystander after each.
local bench = require "bench"
local log_tap = require "tagloom.console.log_tap"
local rfid = require "rfid"

local folder = arg[1]:match "^.*/"
local limit = {}

-- `attempt(size)` must work at `most`, and one further must raise or fail with these words.
function limit.bound(name, most, words, attempt)
  it(name, function()
    local result, err = attempt(most)
    assert(result, tostring(err))
    local ran, problem
    ran, problem, err = pcall(attempt, most + 1)
    assert(not (ran and problem), "it was not refused")
    assert.matches(words, tostring(ran and err or problem), 1, true)
  end)
end

-- `add(n)` must work for 1 to `most`, and the next must raise or fail with these words.
function limit.count(name, most, words, add)
  local added = 0
  limit.bound(name, most, words, function(wanted)
    while added < wanted do
      added = added + 1
      local result, err = add(added)
      if not result then return nil, err end
      if added % 1000 == 0 then rfid.sleep(0) end
    end
    return true
  end)
end

-- Calls `fn(n)` in `count` tasks at once. Returns how often each outcome has come so far, which is
-- "ok" or the error's code and message. The tasks end with the test.
function limit.at_once(count, fn)
  local outcomes, tasks = {}, {}
  for n = 1, count do
    tasks[n] = rfid.spawn(function()
      local result, err = fn(n)
      local outcome = result and "ok" or err.code .. ": " .. err.message:gsub("^%S+: ", "")
      outcomes[outcome] = (outcomes[outcome] or 0) + 1
    end)
  end
  finally(function()
    for _, task in ipairs(tasks) do
      task:cancel()
    end
  end)
  return outcomes
end

-- Ready-made, so that the SIMATIC simulator's own pace and limits are not what is tried.
local last_id = 1000000
function limit.report(sim, element)
  last_id = last_id + 1
  sim:send("<frame><report><id>" .. last_id .. "</id>" .. element .. "</report></frame>")
end

function limit.logged(words)
  bench.wait_for(function()
    return bench.logged(words) > 0
  end)
end

function limit.nested(depth)
  return depth == 1 and { 1 } or { limit.nested(depth - 1) }
end

function limit.list(count, item)
  local list = {}
  for index = 1, count do
    list[index] = type(item) == "function" and item(index) or item
  end
  return list
end

-- What C logs does not pass through the bench.
log_tap.add(function(entries)
  table.insert(bench.log, entries)
end)
before_each(function()
  bench.log = {}
end)
after_each(dofile(folder .. "../bystander.lua"))

assert(loadfile(folder .. os.getenv "LIMITS_AREA" .. ".lua"))(limit)
