---Internal. The checks of `tagloom probe` for a CAEN reader: one for each assumption on its page.
local Inventory = require "rfid.drivers.caen.inventory"
local errors = require "rfid.internal.base.errors"
local task = require "rfid.core.task"

local RSSI, STREAM, COMPACT, PC = 0x01, 0x06, 0x08, 0x100
local READ_CYCLE = 0 -- as a ConfigParameter
local LOOKS = 5
local WAIT_SECONDS, POLL_SECONDS = 2, 0.02
local CLOCK_SECONDS = 1.5
local UNUSED_ID = "5A5AC3C3A5A53C3C5A5AC3C3"

---One inventory in session 0, at the probe's tag or else at the first source.
---@param probe table
---@param flags integer
---@param filter table?
---@return table[]? tags With the manual's names.
---@return rfid.Error?
local function inventory(probe, flags, filter)
  local reply, err = probe.perform(function(driver)
    local source = probe.tag and probe.tag.point or driver.points[1]
    local ready, failure = driver.sessions:use_for_look(source)
    if not ready then return nil, failure end
    return driver.line:call("InventoryTag", Inventory.fields(source, filter, flags))
  end)
  return reply and reply.tags, err
end

---@param probe table
---@param flags integer
---@param filter table?
---@param looks integer?
---@return table? read Of the probe's tag.
---@return rfid.Error?
local function find_tag(probe, flags, filter, looks)
  local tags, err
  for _ = 1, looks or LOOKS do
    tags, err = inventory(probe, flags, filter)
    for _, read in ipairs(tags or {}) do
      if read.TagID == probe.tag.id then return read end
    end
    if err and errors.is_unanswered(err) then break end
  end
  return nil, err
end

---A refusal disproves a claim. Silence, or a tag that has gone, does not.
---@param err rfid.Error?
---@return false? held
---@return string detail
local function not_seen(err)
  if not err then return nil, "the tag did not answer" end
  if errors.is_unanswered(err) then return nil, errors.cause(err) end
  return false, errors.cause(err)
end

local function empty_field(probe)
  local tags, err = inventory(probe, 0, { mask = UNUSED_ID, bits = 4 * #UNUSED_ID })
  if not tags then return not_seen(err) end
  if tags[1] then return nil, "it listed tags in spite of a filter" end
  return true, "it gave no tags and no error"
end

---@param driver rfid.CaenDriver
---@param source string
---@return string? outcome "ended" or "running".
---@return rfid.Error?
local function stream_one_round(driver, source)
  local line = driver.line
  local cycle = { SourceName = source, ConfigParameter = READ_CYCLE }
  local old, err = line:call("GetSourceConfig", cycle)
  if not old then return nil, err end
  driver.sessions:use_for_look(source)
  cycle.ConfigValue = 1
  local reply, failure = line:call("SetSourceConfig", cycle)
  if reply then
    reply, failure = line:start_stream("InventoryTag", Inventory.fields(source, nil, STREAM))
  end
  local ends = task.uptime() + WAIT_SECONDS
  while line.streaming and task.uptime() < ends do
    task.sleep(POLL_SECONDS)
  end
  local outcome = reply and (reply.streaming and not line.streaming and "ended" or "running")
  cycle.ConfigValue = old.ConfigValue
  line:call("SetSourceConfig", cycle)
  return outcome, failure
end

local function stream_end(probe)
  local there, absence = find_tag(probe, 0)
  if not there then return nil, select(2, not_seen(absence)) end
  local outcome, err = probe.perform(function(driver)
    return stream_one_round(driver, probe.tag.point)
  end)
  if not outcome then return nil, errors.cause(err) end
  if outcome == "ended" then return true, "a ResultCode followed its one round" end
  return false, "no ResultCode followed its one round"
end

local function rssi_unit(probe)
  local read, err = find_tag(probe, RSSI)
  if not (read and read.RSSI) then
    return nil, read and "it gave no RSSI" or select(2, not_seen(err))
  end
  return read.RSSI >= -1000 and read.RSSI <= -100, ("it gave the number %d"):format(read.RSSI)
end

local function pc_flag(probe)
  local read, err = find_tag(probe, PC)
  if not read then return not_seen(err) end
  if not read.PC then return false, "it gave no PC" end
  local detail = ("it gave %04X for an id of %d words"):format(read.PC, #read.TagID // 4)
  return read.PC >> 11 == #read.TagID // 4, detail
end

local function time_stamp(probe)
  local first, err = find_tag(probe, 0)
  local began, second = task.uptime(), nil
  if first then
    task.sleep(CLOCK_SECONDS)
    second, err = find_tag(probe, 0)
  end
  if not second then return nil, select(2, not_seen(err)) end
  if (second.TimeStamp or 0) == 0 then return nil, "it gives no time" end
  local counted, passed = second.TimeStamp - (first.TimeStamp or 0), task.uptime() - began
  return math.abs(counted - passed) <= 1, ("it counted %.1f s in %.1f s"):format(counted, passed)
end

local function filter_bits(probe)
  local id = probe.tag.id
  local there, err = find_tag(probe, 0)
  if not there then return nil, select(2, not_seen(err)) end
  local other = id:sub(1, -2) .. ("%X"):format(tonumber(id:sub(-1), 16) ~ 1)
  there, err = find_tag(probe, 0, { mask = other, bits = 4 * #id - 1 })
  if err then return not_seen(err) end
  if not there then return false, "a mask of all but the id's last bit hid the tag" end
  if find_tag(probe, 0, { mask = other, bits = 4 * #id }) then
    return false, "a mask whose last bit differs did not hide the tag"
  end
  return true, "the mask's last bit decided"
end

local function compact_form(probe)
  local read, err = find_tag(probe, COMPACT | RSSI)
  if not read then return not_seen(err) end
  if read.ReadPointName then return false, "it gave the long form" end
  return read.RSSI ~= nil, read.RSSI and "it gave the id and RSSI" or "it gave no RSSI"
end

local function session_0(probe)
  local answers = 0
  for _ = 1, LOOKS do
    answers = answers + (find_tag(probe, 0, nil, 1) and 1 or 0)
  end
  if answers == 0 then return not_seen() end
  return answers > LOOKS / 2, ("it answered %d of %d"):format(answers, LOOKS)
end

local function antenna_status(probe)
  local read, err = find_tag(probe, 0)
  if not (read and read.ReadPointName) then return nil, select(2, not_seen(err)) end
  local antenna = read.ReadPointName
  local reply, failure = probe.reader.native.CheckReadPointStatus { ReadPointName = antenna }
  if not reply then return nil, errors.cause(failure) end
  return reply.ReadPointStatus ~= 2, ("%s has the status %d"):format(antenna, reply.ReadPointStatus)
end

local function renaming(probe)
  local tag = probe.tag
  local new_id = tag.id:sub(1, -3) .. ("%02X"):format(tonumber(tag.id:sub(-2), 16) ~ 0xFF)
  local done, err = probe.reader:write_id(tag, new_id, { password = probe.password })
  if done or find_tag({ perform = probe.perform, tag = { id = new_id, point = tag.point } }, 0) then
    tag.id = new_id
    return true, "the tag answers to its new id"
  end
  if err.code == "failed" or err.code == "verify_failed" then return false, errors.cause(err) end
  return nil, errors.cause(err)
end

local function idle_abort(probe)
  local answered, err = probe.perform(function(driver)
    local alive, silence = driver.line:answers()
    if not alive then return nil, silence end
    driver.session:tell "InventoryAbort"
    local _, failure = driver.line:call("GetFirmwareRelease", nil, nil, WAIT_SECONDS)
    return failure and "no" or "yes"
  end)
  if not answered then return nil, errors.cause(err) end
  if answered == "yes" then return true, "it answered the next command" end
  return false, "the next command failed"
end

return {
  { claim = "An empty field is a success with no tags, or result 202", check = empty_field },
  { claim = "A stream ends with a ResultCode", needs = "tag", check = stream_end },
  { claim = "RSSI is in tenths of a dBm", needs = "tag", check = rssi_unit },
  { claim = "Flag 0x100 gives the PC", needs = "tag", check = pc_flag },
  { claim = "A TimeStamp has its seconds first", needs = "tag", check = time_stamp },
  {
    claim = "A filter counts in bits, from the start of the id",
    needs = "tag",
    check = filter_bits,
  },
  {
    claim = "A compact inventory gives the id and the extras",
    needs = "tag",
    check = compact_form,
  },
  { claim = "In session 0 a tag answers every inventory", needs = "tag", check = session_0 },
  { claim = "An antenna that reads tags is not called bad", needs = "tag", check = antenna_status },
  {
    claim = "A tag takes the PC and a new EPC in one addressed write",
    needs = "write",
    check = renaming,
  },
  { claim = "An idle reader skips the abort byte", check = idle_abort },
  {
    claim = "GetPower gives the power that was set, within 0.5 dB",
    untestable = "a reader may store the power",
  },
  { claim = "An id has up to 64 bytes", untestable = "it takes a tag with such an id" },
  {
    claim = "The mask of a command for one tag counts in bits",
    untestable = "only the A528B has such masks",
  },
  {
    claim = "The permalock commands take a TagID, and a Length in words of the mask",
    untestable = "a permalock cannot be undone",
  },
  {
    claim = "Results 201, 204, 207, 211, 212, 213 and 215 mean what the SDKs say",
    untestable = "it takes the faults that they stand for",
  },
  {
    claim = "Notifications are set up and ended as in the SDKs",
    untestable = "the reader would store the channel",
  },
}
