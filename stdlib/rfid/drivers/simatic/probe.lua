---Internal. Checks, on a real reader, what docs/families/simatic.md lists as resting on inference.
local background = require "rfid.internal.base.background"
local errors = require "rfid.internal.base.errors"

local NOTHING_STOPPED = 236
local ABORTED = 206
local INVENTORY_MS, STOP_AFTER_SECONDS = 1000, 0.3
local NEEDS_V3 = "it speaks %s, which has no such command"

---@param probe table
---@param command string
---@param fields table?
---@return any, rfid.Error?
local function call(probe, command, fields)
  return probe.perform(function(driver)
    return driver.session:call(command, fields)
  end)
end

---A refusal disproves a claim. Silence shows nothing.
---@param err rfid.Error
---@return false?, string
local function refuted_by(err)
  if errors.is_unanswered(err) then return nil, errors.cause(err) end
  return false, errors.cause(err)
end

---@param probe table
---@param fields table
---@return any, rfid.Error?
local function read_tag(probe, fields)
  return probe.perform(function(driver)
    local target = { id = probe.tag.id, point = probe.tag.point }
    return driver:read(target, fields.bank, fields.offset, fields.length)
  end)
end

local function check_model(probe)
  local info, err = probe.reader:info()
  if not info then return refuted_by(err) end
  local hf, tag = probe.driver.model.hf, probe.tag
  local is_gen2 = tag.pc ~= nil or (tag.rssi or tag.signal) ~= nil
  if not (is_gen2 or hf) then return nil, "its reads carry neither a PC nor a strength" end
  local detail = "%s speaks %s, and its tag looks like %s"
  return is_gen2 == not hf, detail:format(info.model, info.protocol, is_gen2 and "UHF" or "HF")
end

local function check_strength(probe)
  local tag = probe.tag
  local given = tag.rssi and "rssi" or tag.signal and "signal"
  if not given then return nil, "its reads carry no strength" end
  local is_plausible = not tag.rssi or tag.rssi <= -10 and tag.rssi >= -110
  return given == probe.driver.strength and is_plausible, ("%s is %s"):format(given, tag[given])
end

local function check_unknown_point(probe)
  local reply, err = call(probe, "readTagIDs", { sourceName = "No_such_read_point" })
  if reply then return false, "it takes an inventory at any name" end
  if not err.native then return refuted_by(err) end
  return err.code == "range", ("it gives result %d"):format(err.native)
end

local function check_device_status(probe)
  if probe.driver.version < "V3.0" then return nil, NEEDS_V3:format(probe.driver.version) end
  local status, err = call(probe, "getDeviceStatus")
  if not status then return refuted_by(err) end
  return status.readerType ~= nil, "its readerType is " .. tostring(status.readerType)
end

local function check_stop(probe)
  if probe.driver.version < "V3.0" then return nil, NEEDS_V3:format(probe.driver.version) end
  local reply, err = call(probe, "stopCommand", { sourceName = probe.driver.points[1] })
  if reply then return true, "it is answered with result 0" end
  if err.native == NOTHING_STOPPED then return true, "it finds nothing to stop" end
  return refuted_by(err)
end

local function check_marker(probe)
  local reply, err = call(probe, "getConfigVersion")
  if not reply then return refuted_by(err) end
  return true, "it is answered"
end

---@param driver rfid.SimaticDriver
---@param tag rfid.Tag
---@return any, rfid.Error?
local function look_and_read(driver, tag)
  local tags, err = driver:inventory(tag.point, "tags")
  if not tags then return nil, err end
  return driver:read({ id = tag.id, point = tag.point }, "epc", 2, 2)
end

local function check_triggered(probe)
  if probe.driver.model.hf then return nil, "it has no trigger" end
  local point = probe.tag.point
  local was_running = probe.driver.triggered[point]
  local function trigger(mode)
    if was_running then return true end
    return call(probe, "triggerSource", { sourceName = point, triggerMode = mode })
  end
  local started, refusal = trigger "Start"
  if not started then return nil, errors.cause(refusal) end
  local done, err = probe.perform(function(driver)
    return look_and_read(driver, probe.tag)
  end)
  trigger "Stop"
  if done then return true, "it answered both" end
  return refuted_by(err)
end

local function check_withdrawal(probe)
  if probe.driver.model.hf then return nil, "it is no UHF reader" end
  if probe.driver.version < "V3.0" then return nil, NEEDS_V3:format(probe.driver.version) end
  local point = probe.tag.point
  local reply, err = probe.perform(function(driver)
    local session = driver.session
    local timer = background.after(STOP_AFTER_SECONDS, function()
      session:tell("stopCommand", { sourceName = point })
    end)
    local tags, failure =
      session:call("readTagIDs", { sourceName = point, duration = INVENTORY_MS })
    timer:cancel()
    return tags, failure
  end)
  if not reply then
    if err.native == ABORTED then return false, "it was aborted" end
    return nil, errors.cause(err)
  end
  return reply.tag[1] ~= nil, ("it listed %d tags"):format(#reply.tag)
end

local function check_even(probe)
  if probe.driver.model.hf then return nil, "its tags are addressed by the byte" end
  local even, err = read_tag(probe, { bank = "epc", offset = 2, length = 2 })
  if not even then return nil, errors.cause(err) end
  local odd, refusal = read_tag(probe, { bank = "epc", offset = 3, length = 1 })
  if odd then return false, "it reads an odd byte too, so the padding is needless" end
  if errors.is_unanswered(refusal) then return nil, errors.cause(refusal) end
  return true, errors.cause(refusal)
end

local function check_dead_ports(probe)
  local refusing = {}
  for _, point in ipairs(probe.driver.points) do
    local tags, err = probe.perform(function(driver)
      return driver:inventory(point, "tags")
    end)
    if not (tags or err.native) then return false, point .. " gives no reply" end
    if not tags then table.insert(refusing, point) end
  end
  if not refusing[1] then return nil, "every read point works" end
  return true, table.concat(refusing, ", ") .. " answered with an error"
end

return {
  { claim = "The model's name tells whether it is HF or UHF", needs = "tag", check = check_model },
  {
    claim = "An RF69xR gives hundredths of a dBm, and other UHF readers a figure from 0 to 255",
    needs = "tag",
    check = check_strength,
  },
  {
    claim = "phase is in degrees, from -360 to 360",
    untestable = "a tag would have to be moved by a known distance",
  },
  {
    claim = "An unknown read point gives result 100 or 4007",
    check = check_unknown_point,
    goes_last = true,
  },
  { claim = "getDeviceStatus is an element of its own", check = check_device_status },
  { claim = "stopCommand has its sourceName beside it", check = check_stop },
  { claim = "Every model answers getConfigVersion", check = check_marker },
  { claim = "A port without a head answers with an error", check = check_dead_ports },
  {
    claim = "A UHF reader serves inventories and tag commands while its trigger runs",
    needs = "tag",
    check = check_triggered,
  },
  { claim = "A UHF reader wants even addresses and lengths", needs = "tag", check = check_even },
  {
    claim = "stopCommand does not cut short a UHF inventory that has found a tag",
    needs = "tag",
    check = check_withdrawal,
  },
  {
    claim = "A command that is withdrawn while it waits for a tag gives result 206",
    untestable = 'it takes "pending tag commands", which is set in the web interface',
  },
  {
    claim = "Alarm 500051 ends the triggers",
    untestable = "it would take loading a configuration",
  },
  {
    claim = "An acknowledgement echoes the report's own element",
    untestable = "it shows only with transacted transfer, which is set in the web interface",
  },
  { claim = "Report ids may start again after a reboot", untestable = "it would take a reboot" },
  {
    claim = "]]> and carriage returns in configData can be sent by splitting its CDATA section",
    untestable = "it would take storing a configuration",
  },
  {
    claim = "Each result code has the portable error code that suits it",
    untestable = "most of them take a faulty tag or reader",
  },
}
