---Internal. The driver for the 125 kHz module: one antenna, two LEDs, and Hitag or EM4100 tags.
local Finder = require "rfid.drivers.hitag.finder"
local Line = require "rfid.drivers.hitag.line"
local Native = require "rfid.drivers.hitag.native"
local check = require "rfid.internal.check"
local chips = require "rfid.drivers.hitag.chips"
local errors = require "rfid.internal.errors"
local locks = require "rfid.drivers.hitag.locks"
local pages = require "rfid.drivers.hitag.pages"
local text = require "rfid.internal.text"

local LONGEST_LIGHT_MS = 255

---@class rfid.HitagDriver: rfid.Driver
---@field session rfid.Session
---@field line rfid.HitagLine
---@field finder rfid.HitagFinder
---@field script rfid.HitagNative
local Driver = {
  points = { "1" },
  input_count = 0,
  output_count = 2,
  renew_outputs = 0.1, -- which leaves time for a round of scanning before an LED goes out
  memory = { banks = pages.BANKS }, -- the rest depends on the tag
}
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.HitagDriver
local function new(session)
  local line = Line.new(session)
  local finder = Finder.new(line)
  local driver = { session = session, line = line, finder = finder, script = Native.new(finder) }
  setmetatable(driver, Driver):configure()
  return driver
end

---An earlier client may have left the antenna off.
function Driver:greet()
  local reply, err = self.line:call("SET_ANT", { flag = 1 })
  if not reply and errors.is_unanswered(err) then return nil, err end
  self.session:applied("the antenna", reply, err)
  return true
end

function Driver:configure()
  local has_memory = self.session.options.tag ~= chips.EM4100.name
  self.features = {
    read = has_memory,
    write = has_memory,
    lock = has_memory,
    lock_pages = has_memory,
    tag_info = true,
    outputs = true,
  }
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

function Driver:hindrances()
  return { ["chips (tag)"] = self.session.options.tag .. "; two of one kind hide each other" }
end

function Driver.scan_method()
  return "poll"
end

function Driver:inventory(_, mode, sought)
  if mode ~= "scan" then return self.finder:look(mode, sought) end
  local tags, err = self.finder:look "scanned_tags"
  return tags and #tags, err
end

function Driver:probe(target)
  return self.finder:select(target)
end

function Driver:memory_of(target, request)
  return pages.rules(self.finder, target, request)
end

function Driver:tag_info(target)
  return pages.describe(self.finder, target)
end

function Driver:read(target, bank, offset, size)
  return pages.read(self.finder, target, bank, offset, size)
end

function Driver:write(target, bank, offset, data)
  return pages.write(self.finder, target, bank, offset, data)
end

function Driver:lock(target, states)
  return locks.lock(self.finder, target, states)
end

function Driver:verify_lock(target, states)
  return locks.verify(self.finder, target, states)
end

function Driver:set_output(number, on)
  return self.line:call("LED_control", { led = number - 1, time = on and LONGEST_LIGHT_MS or 0 })
end

function Driver:native(command, fields)
  return self.script:send(command, fields)
end

---@type rfid.Family
return {
  changes_tag = function(command)
    return command:find "_Write" or command:find "_Lock"
  end,
  baud = 9600,
  options = {
    tag = check.choice { "auto", "hitag-s", "hitag-1", "em4100", default = "auto" },
    station = check.integer { min = 0, max = 255, default = 0 },
  },
  annotate = chips.annotate,
  check_native = Native.check,
  setting_key = function(command)
    return command == "SET_ANT" and "the antenna" or nil
  end,
  new = new,
}
