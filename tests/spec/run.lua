-- Runs spec files inside the real binary: tagloom run tests/spec/run.lua FILE [PATTERN]
local rfid = require "rfid"

require("rfid.internal.state.folder").path = nil -- in memory, so that no run sees another's state

local file, pattern = arg[1], arg[2] or ""
local groups, cleanups = {}, {}
local passed, failed, skipped = 0, 0, 0
local SKIP = {}

local function each_hook(kind, fn)
  for index = 1, #groups do
    local group = groups[kind == "before" and index or #groups + 1 - index]
    for _, hook in ipairs(group[kind]) do
      fn(hook)
    end
  end
end

local function explain(err)
  return err == SKIP and err or debug.traceback(tostring(err), 2)
end

_G.assert = require "luassert"

function _G.describe(name, body)
  groups[#groups + 1] = { name = name, before = {}, after = {} }
  body()
  groups[#groups] = nil
end

function _G.before_each(hook)
  table.insert(groups[#groups].before, hook)
end

function _G.after_each(hook)
  table.insert(groups[#groups].after, hook)
end

function _G.finally(cleanup)
  table.insert(cleanups, cleanup)
end

function _G.pending(reason)
  SKIP.reason = reason
  error(SKIP)
end

function _G.it(name, body)
  for index = #groups, 2, -1 do
    name = groups[index].name .. " " .. name
  end
  if not name:find(pattern, 1, true) then return end
  local ok, problem = xpcall(function()
    each_hook("before", function(hook)
      hook()
    end)
    body()
  end, explain)
  local function clean_up(cleanup)
    local cleaned, failure = xpcall(cleanup, explain)
    if ok then
      ok, problem = cleaned, failure
    end
  end
  while #cleanups > 0 do
    clean_up(table.remove(cleanups))
  end
  each_hook("after", clean_up)
  if ok then
    passed = passed + 1
  elseif problem == SKIP then
    skipped = skipped + 1
    print(("skipped: %s (%s)"):format(name, SKIP.reason))
  else
    failed = failed + 1
    print(("FAILED: %s\n%s\n"):format(name, problem))
  end
end

rfid.after(100 * 3600, function()
  print("FAILED: a test waits for ever")
  rfid.exit(1)
end)

-- As a task, since a reader's events are kept while the top level may still add handlers.
rfid.spawn(function()
  local ran, problem = xpcall(describe, explain, "", function()
    dofile(file)
  end)
  if not ran then print("FAILED: " .. problem) end
  print(("%d passed, %d failed, %d skipped"):format(passed, failed, skipped))
  rfid.exit(ran and failed == 0 and passed + skipped > 0)
end)
