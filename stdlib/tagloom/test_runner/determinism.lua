---Internal. Makes a test's run depend on nothing but its seed.
local core = require "rfid.core.dry_run"
local task = require "rfid.core.task"

-- luacheck: globals os pairs
local START = 1767600000 -- Monday 2026-01-05 08:00:00 UTC

local function follow_virtual_time()
  local plain_time, plain_date = os.time, os.date
  core.set_clock(START)
  function os.time(date)
    return date and plain_time(date) or math.floor(task.now())
  end
  function os.date(format, time)
    return plain_date(format, time or os.time())
  end
end

---Lua orders string keys by a hash that differs from process to process. Here numbers come first,
---in order, and then strings, in an order that the seed picks. Other keys cannot be ordered.
---@param keyed table
---@param seed integer
---@return any[]
local function ordered_keys(keyed, seed)
  local keys, strings, others = {}, {}, {}
  for key in next, keyed do
    local kind = type(key)
    local list = kind == "string" and strings or kind == "number" and keys or others
    list[#list + 1] = key
  end
  table.sort(keys)
  table.sort(strings)
  for index = 1, #strings do
    keys[#keys + 1] = strings[(index + seed) % #strings + 1]
  end
  return table.move(others, 1, #others, #keys + 1, keys)
end

---Replaces the global `pairs`, for the library as well as the script.
---@param seed integer
local function order_pairs(seed)
  local plain_pairs = pairs
  function pairs(keyed)
    local step, state, first = plain_pairs(keyed)
    if step ~= next or type(state) ~= "table" or next(state) == nil then
      return step, state, first
    end
    local keys, index = ordered_keys(state, seed), 0
    return function()
      repeat
        index = index + 1
      until keys[index] == nil or rawget(state, keys[index]) ~= nil
      return keys[index], rawget(state, keys[index])
    end,
      state
  end
end

---@param seed integer
return function(seed)
  follow_virtual_time()
  order_pairs(seed)
  local plain_randomseed = math.randomseed
  math.randomseed(seed)
  function math.randomseed(first, ...) -- luacheck: ignore 122
    return plain_randomseed(first or seed, ...)
  end
end
