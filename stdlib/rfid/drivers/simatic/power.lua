---Internal. Transmit power on SIMATIC readers, which is a parameter of each antenna.
local errors = require "rfid.internal.base.errors"
local text = require "rfid.internal.base.text"

local power = {}

---@class rfid.SimaticAntennas
---@field most integer
---@field name string A format for an antenna's number.
---@field range string
---@field value fun(dbm: number): string? Rounded down to a step that the reader has.

---@type rfid.SimaticAntennas
local UHF = {
  most = 8,
  name = "Antenna0%d",
  range = "5 to 33 dBm, or 0 for off",
  value = function(dbm)
    if dbm == 0 then return "0" end
    return dbm >= 5 and dbm <= 33 and ("%.2f"):format(dbm * 4 // 1 / 4) or nil
  end,
}

---Only an RF380R has it: in quarters of a watt, from 2 to 8.
---@type rfid.SimaticAntennas
local HF = {
  most = 4,
  name = "Antenna%d1",
  range = "27 to 33 dBm",
  value = function(dbm)
    local quarters = math.floor(10 ^ (math.min(dbm, 33) / 10) / 250 + 0.05)
    return dbm >= 27 and dbm <= 33 and tostring(quarters) or nil
  end,
}

-- A module's port without a head, or whose head it cannot reach.
local NO_HEAD = { [67] = true, [211] = true, [212] = true }

---Whether a refusal may only mean that there is no such antenna, or none with a power to set.
---@param model rfid.SimaticModel
---@param number integer
---@param err rfid.Error
---@return boolean
local function may_be_absent(model, number, err)
  if model.antennas then return number > model.antennas end
  return err.code == "range" or err.code == "unsupported" or model.hf and NO_HEAD[err.native]
end

---@param session rfid.Session
---@param name string
---@param value string
---@return table?, rfid.Error?
local function set_antenna(session, name, value)
  local fields = { name = "Power", value = value, objType = "Antenna", objName = name }
  return session:call("setParameter", fields)
end

---How many antennas to try. An earlier release went on until one refused, which a replay follows.
---@param session rfid.Session
---@param model rfid.SimaticModel
---@return integer
local function count_to_try(session, model)
  if model.hf then return HF.most end
  if not session.player then return model.antennas or UHF.most end
  local count = UHF.most
  local function sets_last(name, bytes)
    return name == "setParameter" and bytes:find(UHF.name:format(count), 1, true)
  end
  while count > 1 and not session.player:has_ahead(sets_last) do
    count = count - 1
  end
  return count
end

---No command tells how many antennas a reader has. A UHF reader's are numbered without gaps, but a
---module's ports need not all be in use.
---@param session rfid.Session
---@param model rfid.SimaticModel
---@param antennas rfid.SimaticAntennas
---@param value string
---@return true?, rfid.Error?
local function set_all(session, model, antennas, value)
  local refusals, last_set = {}, nil
  for number = 1, count_to_try(session, model) do
    local reply, err = set_antenna(session, antennas.name:format(number), value)
    if not reply and errors.is_unanswered(err) then return nil, err end
    refusals[number], last_set = err, reply and number or last_set
  end
  if not last_set then return nil, refusals[1] end
  for _, number in ipairs(text.sorted_keys(refusals)) do
    local err = refusals[number]
    if not may_be_absent(model, number, err) or not model.hf and number < last_set then
      local cause = ("antenna %d keeps its old power: %s"):format(number, errors.cause(err))
      return nil, errors.new(session.name, err.code, cause, err)
    end
  end
  return true
end

---@param session rfid.Session
---@param model rfid.SimaticModel
---@param dbm number
---@param antenna integer?
---@return any, rfid.Error?
function power.set(session, model, dbm, antenna)
  local antennas = model.hf and HF or UHF
  local value = antennas.value(dbm)
  if not value then return session:fail("range", "its power is %s", antennas.range) end
  if not antenna then return set_all(session, model, antennas, value) end
  if antenna > count_to_try(session, model) then
    return session:fail("range", "it has no antenna %d", antenna)
  end
  return set_antenna(session, antennas.name:format(antenna), value)
end

---What each antenna is set to, for people.
---@param session rfid.Session
---@param model rfid.SimaticModel
---@return table<string, string>
function power.settings(session, model)
  local antennas, found = model.hf and HF or UHF, {}
  for number = 1, antennas.most do
    local object, parts = antennas.name:format(number), {}
    for _, name in ipairs { "Power", not model.hf and "RssiThreshold" or nil } do
      local reply, err =
        session:call("getParameter", { name = name, objType = "Antenna", objName = object })
      if not reply and errors.is_unanswered(err) then return found end
      parts[#parts + 1] = reply and reply.value and ("%s %s"):format(name, reply.value)
    end
    found[object] = parts[1] and table.concat(parts, ", ")
  end
  return found
end

return power
