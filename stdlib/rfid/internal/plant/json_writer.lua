---Internal. The JSON encoder of rfid.json, rfid.http, rfid.mqtt and rfid.outbox. Each caller says
---what to call the value in an error.
local core = require "rfid.core.json"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

local writer = {
  MAX_BYTES = 4 << 20,
  MAX_DEPTH = 64,
  MAX_VALUES = 250000,
  ---The metatable of a table that is an object even when it is empty.
  OBJECT = { __name = "json.object" },
}

local COLLECTED_KIB_PER_STEP = 32

---@param what string
---@param problem string
---@param keys (string|integer)[] Those that lead to the problem.
local function refuse(what, problem, keys)
  local steps = {}
  for index, key in ipairs(keys) do
    local is_name = type(key) == "string" and key:find "^[%a_][%w_]*$"
    steps[index] = is_name and "." .. key or ("[%s]"):format(writer.encode(key, what))
  end
  local path = table.concat(steps):gsub("^%.", "")
  validate.fail("%s%s %s", what, path == "" and "" or " at " .. path, problem)
end

---@param proxy table
---@param key any
---@return any
local function item_of(proxy, key)
  local item = proxy[key]
  if item == nil then return core.missing end
  return item
end

---A plain table with what a table's __pairs, __len and __index say that it holds.
---@param proxy table
---@return table
local function plain_copy(proxy)
  local copy, count = {}, 0
  for key in pairs(proxy) do
    copy[key], count = item_of(proxy, key), count + 1
    if count > writer.MAX_VALUES then return copy end
  end
  for index = 1, count do
    if copy[index] == nil then return copy end
  end
  local list = {}
  for index = 1, math.min(#proxy, writer.MAX_VALUES + 1) do
    list[index] = copy[index] or item_of(proxy, index)
  end
  return list
end

---Gives the garbage collector the work that the encoder has postponed.
---@param kib integer
local function collect_in_steps(kib)
  for _ = 1, kib // COLLECTED_KIB_PER_STEP do
    task.signal():wait(0)
    if collectgarbage("step", COLLECTED_KIB_PER_STEP) then return end
  end
end

---@param value any
---@param what string
---@param may_wait boolean
---@return string
local function encode(value, what, may_wait)
  local encoder <close> = core.encoder(
    value,
    core.null,
    writer.OBJECT,
    writer.MAX_BYTES,
    writer.MAX_DEPTH,
    writer.MAX_VALUES
  )
  local copy
  while true do
    local outcome, result, detail = encoder:step(may_wait, copy)
    if outcome == "refused" then refuse(what, result, detail) end
    copy = outcome == "copy" and plain_copy(result)
    if not copy then collect_in_steps(detail) end
    if outcome == "done" then return result end
    if outcome == "wait" then task.signal():wait(0) end
  end
end

---Raises for what JSON cannot hold. It never waits, so messages keep the order of their calls.
---@param value any
---@param what string What to call it in an error.
---@return string
function writer.encode(value, what)
  return encode(value, what, false)
end

---The same, but other tasks run in the middle of a large value, where waiting is possible.
---@param value any
---@param what string
---@return string
function writer.encode_in_steps(value, what)
  return encode(value, what, true)
end

return writer
