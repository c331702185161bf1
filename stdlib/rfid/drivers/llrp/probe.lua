---Internal. The checks of `tagloom probe`: one for each assumption in docs/families/llrp.md.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"

local NO_SUCH_ANTENNA = 0xFFFF
local ROUND_SECONDS = 0.3
local MOST_ANTENNAS = 8
local READS = 10
local FAR_OFFSET = 0x1FF00

---@param probe table
---@param antennas integer[]?
---@return rfid.LlrpRound?, rfid.Error?
local function round_on(probe, antennas)
  local run = { purpose = "look", seconds = ROUND_SECONDS, filter = specs.only(probe.tag.id) }
  return probe.perform(function(driver)
    return driver.runner:round(tables.merge(run, { antennas = antennas }), "tags")
  end)
end

---@param tags rfid.Tag[]
---@param antenna integer
---@return boolean
local function is_read_on(tags, antenna)
  for _, tag in ipairs(tags) do
    if tag.antenna == antenna then return true end
  end
  return false
end

local function check_field_numbers(probe)
  local query = tables.merge(specs.query "AntennaProperties", { AntennaID = NO_SUCH_ANTENNA })
  local _, err = probe.reader.native.GET_READER_CONFIG(query)
  local blamed = err and err.message:match "it refuses (%w+)"
  if blamed ~= "AntennaID" and blamed ~= "RequestedData" then return nil, "it blamed no field" end
  return blamed == "AntennaID", ("for a wrong AntennaID it blamed %s"):format(blamed)
end

local function check_report_order(probe)
  local round, err = round_on(probe)
  if not round then return nil, errors.cause(err) end
  if probe.driver.runner.polls then return nil, "it sent no event for the ROSpec's end" end
  if round.tags[1] then return true, "the tag was reported before the end" end
  return false, "the end came without the tag"
end

local function check_deleting_active(probe)
  local held, err = probe.perform(function(driver)
    local runner, session = driver.runner, driver.session
    local started, failure = runner:stream { purpose = "stream", filter = specs.only "FFFFFFFF" }
    local deleted = started and session:call("DELETE_ROSPEC", { ROSpecID = 0 })
    local is_active = started and runner:check_stream()
    runner.loader:lose_track()
    if is_active then runner.loader:doubt_deletions() end
    runner:clear()
    return started and deleted ~= nil and not is_active, failure
  end)
  if err then return nil, errors.cause(err) end
  return held, held and "it was deleted" or "DELETE_ROSPEC 0 did not end it"
end

local function check_all_antennas(probe)
  for antenna = math.min(probe.driver.antennas.count, MOST_ANTENNAS), 2, -1 do
    local alone = round_on(probe, { antenna })
    if alone and is_read_on(alone.tags, antenna) then
      local all, err = round_on(probe, { 0 })
      if not all then return nil, errors.cause(err) end
      local held = is_read_on(all.tags, antenna)
      return held, ("one attempt %s antenna %d"):format(held and "reached" or "missed", antenna)
    end
  end
  return nil, "only antenna 1 sees the tag"
end

local function check_fields(probe)
  local round, err = round_on(probe)
  local tag = round and round.tags[1]
  if not tag then return nil, err and errors.cause(err) or "the tag was not read" end
  local held = tag.antenna ~= nil and tag.rssi ~= nil
  return held, ("antenna %s, RSSI %s"):format(tag.antenna or "unknown", tag.rssi or "unknown")
end

local function check_antenna_state(probe)
  local info, err = probe.reader:info()
  local state = info and info.antennas[probe.tag.antenna]
  if not state then return nil, err and errors.cause(err) or "it did not say" end
  local detail = ("antenna %d reads the tag, and is shown as %s"):format(probe.tag.antenna, state)
  return state == "connected", detail
end

local function check_targets(probe)
  local pc, err =
    probe.reader:read(probe.tag, { bank = "epc", offset = gen2.PC_OFFSET, length = 2 })
  return pc ~= nil, pc and "an aimed read reached the tag" or errors.cause(err)
end

local function check_patience(probe)
  local target = { id = probe.tag.id, password = gen2.NO_PASSWORD }
  local reached, err = probe.perform(function(driver)
    local tags, failure = driver.finder:look { [target.id] = true }
    local count = 0
    while tags and count < READS and driver:read(target, "epc", gen2.PC_OFFSET, 2) do
      count = count + 1
    end
    return count, failure
  end)
  if not reached or err then return nil, errors.cause(err) end
  return reached == READS, ("%d of %d reads in a row reached the tag"):format(reached, READS)
end

local function check_overrun(probe)
  local data, err = probe.reader:read(probe.tag, { offset = FAR_OFFSET, length = 2 })
  if data then return nil, "the tag has memory even there" end
  if not err.native then return nil, errors.cause(err) end
  return err.code == "range", errors.cause(err)
end

---An id of another length needs a new PC.
local function check_renaming(probe)
  local id = probe.tag.id
  local new_id = #id > 4 and id:sub(5) or id .. "0001"
  local renamed, err = probe.reader:write_id(probe.tag, new_id, { password = probe.password })
  if renamed then
    probe.tag.id = new_id
    return true, "it took an id of another length"
  end
  if errors.is_refusal(err) or err.code == "no_tag" then return nil, errors.cause(err) end
  return false, errors.cause(err)
end

return {
  { claim = "A FieldError counts fields from 0", check = check_field_numbers },
  { claim = "DELETE_ROSPEC 0 deletes an active ROSpec", check = check_deleting_active },
  {
    claim = "A ROSpec's last report comes before the event of its end",
    needs = "tag",
    check = check_report_order,
  },
  {
    claim = "One attempt on antenna 0 covers all antennas",
    needs = "tag",
    check = check_all_antennas,
  },
  {
    claim = "A field that a report leaves out was sent earlier on the same connection",
    needs = "tag",
    check = check_fields,
  },
  {
    claim = "A reader knows which antennas are connected",
    needs = "tag",
    check = check_antenna_state,
  },
  {
    claim = "A reader takes a target that starts at the PC, and a second for the TID",
    needs = "tag",
    check = check_targets,
  },
  {
    claim = "A tag that is there is reached within two passes through the field",
    needs = "tag",
    check = check_patience,
  },
  {
    claim = "A read past the end of memory gives the tag's error, or LLRP 1.1's code",
    needs = "tag",
    check = check_overrun,
  },
  {
    claim = "A tag takes the PC and a new EPC in one write",
    needs = "write",
    check = check_renaming,
  },
  {
    claim = "A reader frees its connection once its keepalives go unanswered",
    untestable = "the cable would have to be pulled",
  },
  {
    claim = "A turn of phase is 4,096 on Impinj, and 65,536 on Zebra",
    untestable = "a tag would have to be moved by a known distance",
  },
  {
    claim = "Impinj's fine RSSI is in hundredths of a dBm",
    untestable = "compare a scan with one that has extensions=false",
  },
  {
    claim = "Impinj's extensions must be switched on for each connection",
    untestable = "the driver always switches them on",
  },
  {
    claim = "A reader that names its maker as 10642 takes Zebra's parameters, whose number is 161",
    untestable = "the log has a warning if it refuses them",
  },
  {
    claim = "A custom parameter is sent even if it equals the last one",
    untestable = "look for gaps in the phases of scan --csv --reads",
  },
}
