---Internal. Transmit power on SIMATIC readers, which is a parameter of each antenna.
local errors = require "rfid.internal.base.errors"

local power = {}

---@class rfid.SimaticAntennas
---@field most integer
---@field name string A format for an antenna's number.
---@field range string
---@field value fun(dbm: number): string? Rounded down to a step that the reader has.

---@type rfid.SimaticAntennas
local RF600 = {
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
local RF18XC = {
  most = 4,
  name = "Antenna%d1",
  range = "27 to 33 dBm",
  value = function(dbm)
    local quarters = math.floor(10 ^ (math.min(dbm, 33) / 10) / 250 + 0.05)
    return dbm >= 27 and dbm <= 33 and tostring(quarters) or nil
  end,
}

---No command tells how many antennas a reader has, so "all" means every one that accepts it.
---@param session rfid.Session
---@param is_module boolean
---@param dbm number
---@param antenna integer?
---@return true?, rfid.Error?
function power.set(session, is_module, dbm, antenna)
  local antennas = is_module and RF18XC or RF600
  local value = antennas.value(dbm)
  if not value then return session:fail("range", "its power is %s", antennas.range) end
  if antenna and antenna > antennas.most then
    return session:fail("range", "it has no antenna %d", antenna)
  end
  local accepted, refusal
  for number = antenna or 1, antenna or antennas.most do
    local reply, err = session:call("setParameter", {
      name = "Power",
      value = value,
      objType = "Antenna",
      objName = antennas.name:format(number),
    })
    if not reply and errors.is_unanswered(err) then return nil, err end
    -- An RF600's antennas are numbered without gaps. A module's ports need not all be in use.
    if not reply and accepted and not is_module then break end
    accepted, refusal = accepted or reply, refusal or err
  end
  if accepted then return true end
  return nil, refusal
end

---What each antenna is set to, for people.
---@param session rfid.Session
---@param is_module boolean
---@return table<string, string>
function power.settings(session, is_module)
  local antennas, found = is_module and RF18XC or RF600, {}
  for number = 1, antennas.most do
    local object, parts = antennas.name:format(number), {}
    for _, name in ipairs { "Power", not is_module and "RssiThreshold" or nil } do
      local reply, err =
        session:call("getParameter", { name = name, objType = "Antenna", objName = object })
      if not reply and errors.is_unanswered(err) then return found end
      parts[#parts + 1] = reply and ("%s %s"):format(name, reply.value)
    end
    found[object] = parts[1] and table.concat(parts, ", ")
  end
  return found
end

return power
