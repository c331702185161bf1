---Internal. The driver for modules with MagicRF's M100 or QM100 chip.
local Line = require "rfid.drivers.m100.line"
local access = require "rfid.drivers.m100.access"
local gen2 = require "rfid.internal.base.gen2"
local inventory = require "rfid.drivers.m100.inventory"
local native = require "rfid.drivers.m100.native"
local pins = require "rfid.drivers.m100.pins"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local MAX_DBM = 33
local POWER_TOLERANCE = 50 -- hundredths of a dBm
local REGIONS = { china_920 = 1, us = 2, eu = 3, china_840 = 4, korea = 6 }

---@class rfid.M100Driver: rfid.Driver
---@field session rfid.Session
---@field line rfid.M100Line
---@field switched table<integer, true> The pins that were used as outputs.
---@field script_select table? The fields of the last native SetSelect.
---@field script_select_mode integer?
local Driver = tables.merge(access, inventory, { points = { "1" }, strength = "rssi" })
Driver.__index = Driver

function Driver:connect()
  self.line.greeted = false
  return self.session:get_in_step()
end

function Driver:ping()
  return self.line:ping()
end

function Driver:apply_options()
  local line, region = self.line, REGIONS[self.session.options.region]
  line.kept, line.query_is_set = {}, false
  if region then self.session:apply("region", line.set, line, "Region", region) end
  pins.apply_options(self)
end

---Leaves the module neither polling nor selecting, for the next program.
function Driver:disconnect()
  if self.line.polling or not self.line.select_is_off then self.line:select_all() end
end

function Driver:set_power(dbm, antenna)
  if (antenna or 1) ~= 1 then return self.session:fail("range", "it has only antenna 1") end
  if dbm < 0 or dbm > MAX_DBM then
    return self.session:fail("range", "no module has a power of %g dBm", dbm)
  end
  return self.line:set("Power", math.floor(100 * dbm + 0.5), POWER_TOLERANCE)
end

---@return string|integer|nil
function Driver:region()
  local number = self.line:get "Region"
  for name, known in pairs(REGIONS) do
    if known == number then return name end
  end
  return number
end

function Driver:info()
  local info = {}
  for index, name in ipairs { "model", "firmware" } do
    local reply, err = self.line:call("GetModuleInfo", { kind = index - 1 })
    if not reply then return nil, err end
    info[name] = reply.text
  end
  info.framing, info.region = self.line.r200 and "AA" or "BB", self:region()
  return info
end

function Driver:diagnose()
  local power = self.line:get "Power"
  return { power = power and ("%.1f dBm"):format(power / 100), region = self:region() }
end

Driver.memory, Driver.locks =
  gen2.groups(access, { max_transfer_bytes = 64, end_address = 1 << 17 })
Driver.power, Driver.io, Driver.native = { set = Driver.set_power }, pins, native

---@type rfid.Family
return {
  new = function(session)
    return setmetatable({ session = session, line = Line.new(session), switched = {} }, Driver)
  end,
  baud = 115200,
  options = {
    framing = validate.choice { "BB", "AA" },
    region = validate.choice(text.sorted_keys(REGIONS)),
    q = validate.integer { min = 0, max = 15 },
  },
  sim_options = function(given)
    return { framing = given.framing }
  end,
}
