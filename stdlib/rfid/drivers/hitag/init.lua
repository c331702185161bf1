---Internal. The driver for the 125 kHz module: one antenna, two LEDs, and Hitag or EM4100 tags.
local Finder = require "rfid.drivers.hitag.finder"
local Line = require "rfid.drivers.hitag.line"
local Native = require "rfid.drivers.hitag.native"
local access = require "rfid.drivers.hitag.access"
local chips = require "rfid.drivers.hitag.chips"
local guards = require "rfid.drivers.hitag.guards"
local options = require "rfid.drivers.hitag.options"
local text = require "rfid.internal.base.text"

local LONGEST_LIGHT_MS = 255
local ANTENNA_IN_DOUBT = "it refuses to switch its antenna on"

---@class rfid.HitagDriver: rfid.Driver
---@field session rfid.Session
---@field line rfid.HitagLine
---@field finder rfid.HitagFinder
---@field script rfid.HitagNative
---@field private has_read boolean? A tag, which shows that the antenna is on.
local Driver = { points = { "1" } }
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.HitagDriver
local function new(session)
  local line = Line.new(session)
  local finder = Finder.new(line)
  local driver = { session = session, line = line, finder = finder, script = Native.new(finder) }
  session:annotate(chips.annotate)
  setmetatable(driver, Driver):choose_groups()
  return driver
end

function Driver:connect()
  return self.session:get_in_step()
end

---An earlier client may have left the antenna off.
function Driver:apply_options()
  self:choose_groups()
  self.session:apply("the antenna", self.line.set_antenna, self.line)
end

function Driver:choose_groups()
  local has_memory = self.session.options.tag ~= chips.EM4100.name
  self.memory = has_memory and access.memory or access.no_memory
  self.locks = has_memory and access.locks or nil
end

function Driver:ping()
  return self.line:call "Get_VersionNum"
end

function Driver:info()
  local reply, err = self.line:call "Get_VersionNum"
  if not reply then return nil, err end
  local version = reply.version
  return { model = "125 kHz module", firmware = version:match "^[ -~]+$" or text.hex(version) }
end

function Driver:diagnose()
  return { ["chips (tag)"] = self.session.options.tag .. "; two of one kind hide each other" }
end

function Driver:inventory(_, mode, sought)
  local tags, err = self.finder:inventory(mode == "scan" and "scanned_tags" or mode, sought)
  self.has_read = self.has_read or tags and tags[1] ~= nil
  self.doubt = not (self.has_read or self.line.takes_antenna) and ANTENNA_IN_DOUBT or nil
  return mode == "scan" and tags and #tags or tags, err
end

function Driver:set_output(number, on)
  return self.line:call("LED_control", { led = number - 1, time = on and LONGEST_LIGHT_MS or 0 })
end

function Driver:send_native(command, fields)
  return self.script:send(command, fields)
end

Driver.io = {
  output_count = 2,
  set_output = Driver.set_output,
  renew_seconds = 0.1, -- which leaves time for a round of scanning before an LED goes out
}
Driver.native = { describe = guards.describe, send = Driver.send_native }

---@type rfid.Family
return {
  new = new,
  baud = 9600,
  names_no_antennas = true,
  options = options.SCHEMA,
}
