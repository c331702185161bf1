---Internal. What `tagloom probe` checks on a Scishine reader: the assumptions on the family's page.
local errors = require "rfid.internal.base.errors"
local renaming = require "rfid.internal.reader.probe_renaming"
local tag_id = require "rfid.drivers.scishine.tag_id"
local task = require "rfid.core.task"

local QUICK_SECONDS = 0.15
local LONGEST_TRANSFER_WORDS = 64

---Sends one command as it is.
---@param probe table
---@param command string
---@param fields table?
---@return table?, rfid.Error?
local function send(probe, command, fields)
  return probe.perform(function(driver)
    return driver.line:call(command, fields)
  end)
end

---@param probe table
---@param bank integer
---@param offset integer
---@param words integer
---@return table?, rfid.Error?
local function read(probe, bank, offset, words)
  local fields = { bank = bank, offset = offset, words = words, accPwd = probe.password }
  fields.tagID = tag_id(probe.tag)
  return send(probe, "tag_access_read", fields)
end

local function frames(probe)
  local before = probe.reader:stats().bad_frames
  local reply, err = send(probe, "config_get", { name = "rfGain" })
  if not reply then return false, errors.cause(err) end
  local damaged = probe.reader:stats().bad_frames - before
  return damaged == 0, ("it answered config_get, with %d damaged frames"):format(damaged)
end

local function second_connect(probe)
  local seconds
  local reply, err = probe.perform(function(driver)
    local began = task.uptime()
    local identity, failure = driver.line:call("connect", driver.line:credentials())
    seconds = task.uptime() - began
    return identity, failure
  end)
  if not reply then return false, errors.cause(err) end
  return seconds <= QUICK_SECONDS, ("it answered after %.3f s"):format(seconds)
end

local function needless_commands(probe)
  local _, ending = send(probe, "config_end", { act = 0 })
  local _, stopping = send(probe, "tag_inventory_stop")
  local tags, err = probe.reader:inventory()
  if not tags then return false, "the next inventory failed: " .. errors.cause(err) end
  local outcomes = "config_end gave %s, and tag_inventory_stop %s"
  return true,
    outcomes:format(ending and ending.code or "success", stopping and stopping.code or "success")
end

local function empty_field(probe)
  if probe.tags[1] then return nil, "there are tags in the field" end
  local reply, err = send(probe, "tag_inventory_query")
  if reply and reply.tagCnt > 0 then return nil, "a tag has come into the field" end
  if reply then return true, "it is a success with no tags" end
  return err.native_name == "SSE_FAIL", errors.cause(err)
end

local function record(probe)
  local reply, err = read(probe, 1, 1, 1)
  if not reply then return false, errors.cause(err) end
  return true,
    ("the tag answered to its record, and has the PC %04X"):format((">I2"):unpack(reply.data))
end

local function long_read(probe)
  local reply, err = read(probe, 3, 0, LONGEST_TRANSFER_WORDS)
  if reply then return true, "it read 128 bytes" end
  if err.native_name == "SSE_TAG_MEM_OVR" then return nil, "the tag has less user memory" end
  return false, errors.cause(err)
end

local function rest(probe)
  local reply, err = send(probe, "config_get", { name = "invSess" })
  if not reply then return nil, errors.cause(err) end
  if reply.value < 2 then return nil, "invSess is " .. reply.value end
  send(probe, "tag_inventory_query")
  local tags, failure = probe.reader:inventory()
  if not tags then return false, errors.cause(failure) end
  return #tags >= #probe.tags, ("%d of %d tags answered again"):format(#tags, #probe.tags)
end

return {
  {
    claim = "dst comes before src, the CRC covers the unescaped bytes, and TCP has these frames",
    check = frames,
  },
  { claim = "A second connect is answered within 0.15 s", check = second_connect },
  { claim = "A needless config_end or tag_inventory_stop does no harm", check = needless_commands },
  { claim = "An empty field is a success with no tags, or SSE_FAIL", check = empty_field },
  {
    claim = "STAT's length leaves out itself and the status byte, and an XPC is one word",
    needs = "tag",
    check = record,
  },
  { claim = "The reader takes 128 bytes in one command", needs = "tag", check = long_read },
  {
    claim = "In sessions 2 and 3, tags answer again after 2.5 s without a query",
    needs = "tag",
    check = rest,
  },
  { claim = "A tag takes its PC and a new EPC in one write", needs = "write", check = renaming },
  {
    claim = "An EBV starts with its highest bits",
    untestable = "it takes a tag with known data beyond byte 255",
  },
  { claim = "lckData is Gen2's 20 bits, aligned to the right", untestable = "it would lock a tag" },
  {
    claim = "A broadcast gets no reply",
    untestable = "it would reach the other readers on the bus",
  },
  { claim = "rfGain is in dBm", untestable = "it takes a power meter" },
  {
    claim = "The serial number is packed as in the vendor's SDK",
    untestable = "compare the serial number with the label",
  },
}
