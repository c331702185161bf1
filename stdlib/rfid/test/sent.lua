---Internal. `test.sent` and `test.expect_sent`, which show what a script would have sent to the
---plant.
local case = require "rfid.test.case"
local plant = require "rfid.internal.plant"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local sent = {}

local KIND = validate.choice { "http", "modbus", "mqtt", "outbox", "stream", required = true }
local FIELDS = validate.table { default = {} }

---@type table<table, true>
local expected = {}

---@param kind string
---@return table[]
local function kept(kind)
  local list = plant.kept(kind)
  if #list > plant.MAX_KEPT then
    case.fail(("a test keeps at most %d things sent by %s"):format(plant.MAX_KEPT, kind))
  end
  return list
end

---Whether `actual` has all that `wanted` has. It may have more named fields, but a list must have
---the same length.
---@param actual any
---@param wanted any
---@return boolean
local function matches(actual, wanted)
  if type(actual) ~= "table" or type(wanted) ~= "table" then return actual == wanted end
  if #actual ~= #wanted then return false end
  for key, value in pairs(wanted) do
    if not matches(actual[key], value) then return false end
  end
  return true
end

---@param kind any
---@return table[]
function sent.all(kind)
  case.check_loaded "test.sent"
  return tables.deep_copy(kept(validate.value(kind, KIND, "test.sent: the kind")))
end

---@param kind any
---@param fields any
---@param within any
---@return table
function sent.expect(kind, fields, within)
  case.check_loaded "test.expect_sent"
  validate.value(kind, KIND, "test.expect_sent: the kind")
  fields = validate.value(fields, FIELDS, "test.expect_sent: the fields")
  local looked_at, last_free = 0, nil
  local found, waited = case.await(function()
    local list = kept(kind)
    while looked_at < #list do
      looked_at = looked_at + 1
      if not expected[list[looked_at]] then
        last_free = list[looked_at]
        if matches(last_free, fields) then return last_free end
      end
    end
  end, within)
  if found then
    expected[found] = true
    return tables.deep_copy(found)
  end
  local actual = last_free and "the last was " .. case.show(last_free)
    or looked_at > 0 and ("none after the %d already expected"):format(looked_at)
    or "nothing"
  return case.fail("what was sent by " .. kind, case.show(fields) .. " " .. waited, actual)
end

return sent
