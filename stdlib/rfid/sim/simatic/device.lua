-- Internal. The SIMATIC commands for the session, the clock, the I/O lines and the device's status.

local Clock = require "rfid.sim.core.clock"
local arguments = require "rfid.sim.simatic.arguments"
local background = require "rfid.internal.base.background"
local xml = require "rfid.sim.simatic.xml"

local EARLIEST_TIME = Clock.parse "2000-01-01 00:00:00"
local LATEST_TIME = Clock.parse "2038-01-19 00:00:00"

local device = {}

---@param reader rfid.sim.simatic.Reader
---@param prefix "Inport"|"Output"
---@param number integer from 1
---@param on boolean
function device.report_line(reader, prefix, number, on)
  local content = xml.value("ioName", ("%s%02d"):format(prefix, number - 1))
    .. xml.value("ioEvent", on and "High" or "Low")
    .. xml.value("utcTime", reader:time())
  reader:event("ioer", xml.element("io", content))
end

local function reader_type(reader)
  return "SIMATIC_" .. reader.options.model
end

local function newest_common_version(reader, node)
  local list = arguments.given(xml.child(node, "supportedVersions"), "supportedVersions")
  arguments.text(list, "version")
  for _, version in ipairs(reader.model.versions) do
    for _, offer in ipairs(xml.children(list, "version")) do
      if offer.text == version then return version end
    end
  end
  return arguments.valid(nil, "supportedVersions")
end

local function parse_time(stamp)
  local date, time, rest = stamp:match "^(%d+%-%d+%-%d+)T(%d+:%d+:%d+)(.*)$"
  local seconds = date and Clock.parse(date .. " " .. time)
  if not seconds then return nil end
  local fraction = rest:match "^%.%d+" or ""
  local zone = rest:sub(#fraction + 1)
  seconds = seconds + tonumber("0" .. fraction)
  if zone == "Z" then return seconds end
  local sign, hours, minutes = zone:match "^([+-])([01]%d):([0-5]%d)$"
  if not sign then return nil end
  return seconds - tonumber(sign .. "60") * (tonumber(hours) * 60 + tonumber(minutes))
end

-- The rightmost character is the first line.
local function levels(lines)
  local digits = ""
  for _, on in ipairs(lines) do
    digits = (on and "1" or "0") .. digits
  end
  return digits
end

local function get_status(reader)
  local status = xml.value("readerType", reader_type(reader))
    .. xml.value("mLFB", "SIMULATED-" .. reader.options.model)
    .. xml.value("hWVersion", "1")
    .. xml.value("fWVersion", "V1.0.0")
    .. xml.value("serialNumber", ("SIM%04d"):format(reader.options.seed % 10000))
    .. xml.element("subVersions", xml.value("version", "XML " .. reader.model.versions[1]))
  return xml.element("returnValue", status)
end

---@type table<string, rfid.sim.simatic.Command>
local commands = {
  getReaderStatus = { run = get_status },
  getDeviceStatus = { since = "V3.0", run = get_status },
}
device.commands = commands

commands.hostGreetings = {
  overtakes = true,
  opens_session = true,
  run = function(reader, call)
    arguments.choice(call.node, "readerType", { reader_type(reader) }, reader_type(reader))
    local version = newest_common_version(reader, call.node)
    reader.version, reader.greeted_at = version, reader.greeted_at or background.uptime()
    reader.outbox:resume() -- what was kept comes before the reply, as it can on a real reader
    local content = xml.value("version", version) .. xml.value("configID", reader.configuration.id)
    return xml.element("returnValue", content)
  end,
}

commands.hostGoodbye = {
  overtakes = true,
  run = function(reader, call)
    reader.locked_until = nil
    call.afterwards = function()
      reader:hang_up()
    end
  end,
}

commands.heartBeat = {
  overtakes = true,
  run = function(reader)
    reader.locked_until = background.uptime() + reader.options.lockout
  end,
}

commands.setTime = {
  run = function(reader, call)
    local time = arguments.formed(parse_time(arguments.text(call.node, "utcTime")), "utcTime")
    arguments.valid(time >= EARLIEST_TIME and time < LATEST_TIME, "utcTime")
    reader.clock:set(time)
  end,
}

commands.getTime = {
  run = function(reader)
    return xml.element("returnValue", xml.value("utcTime", reader:time()))
  end,
}

commands.setIO = {
  operation = "output",
  run = function(reader, call)
    local digits = arguments.text(call.node, "outValue")
    arguments.formed(digits:find "^[01X]+$", "outValue")
    arguments.valid(#digits <= reader.output_count, "outValue")
    for number = 1, #digits do
      local digit = digits:sub(-number, -number)
      if digit ~= "X" and reader.machine:set_output(number, digit == "1") then
        device.report_line(reader, "Output", number, digit == "1")
      end
    end
  end,
}

commands.getIO = {
  run = function(reader)
    local inputs, outputs = levels(reader.machine.inputs), levels(reader.machine.outputs)
    return xml.element(
      "returnValue",
      xml.value("inValue", inputs) .. xml.value("outValue", outputs)
    )
  end,
}

commands.getAllSources = {
  run = function(reader)
    local names = {}
    for index, point in ipairs(reader.points) do
      names[index] = xml.value("sourceName", point.name)
    end
    return xml.element("returnValue", table.concat(names))
  end,
}

-- The manual leaves the raw data's layout to each type of reader: here the mode, then its tags.
commands.getCMReaderStatus = {
  only = "module",
  run = function(reader, call)
    local mode = arguments.integer(call.node, "mode", 1, 255, 1)
    arguments.valid(mode == 1 or mode == 6 or mode >= 235, "mode")
    local wanted, statuses = arguments.optional(call.node, "deviceName"), {}
    for number, point in ipairs(reader.read_points) do
      local name, count = ("Device%02d"):format(number), point.smoothing.observed_count
      if name == (wanted or name) then
        local status = xml.value("cmReaderStatusData", ("%02X%08X"):format(mode, count))
          .. xml.value("deviceName", name)
          .. xml.element("values", xml.value("value", "Tags=" .. count))
        statuses[#statuses + 1] = xml.element("cmReaderStatus", status)
      end
    end
    arguments.valid(statuses[1], "deviceName")
    return xml.element("returnValue", table.concat(statuses))
  end,
}

return device
