-- Internal. The rounds of one InventoryParameterSpec: which tags answer, and what is told of them.

local Outbox = require "rfid.sim.llrp.outbox"
local Scan = require "rfid.sim.core.scan"
local Sessions = require "rfid.sim.core.sessions"
local access = require "rfid.sim.llrp.access"
local background = require "rfid.internal.base.background"
local extensions = require "rfid.sim.llrp.extensions"
local gen2 = require "rfid.sim.gen2"
local settings = require "rfid.sim.llrp.settings"

local pack = string.pack

local HOP_MICROSECONDS = 200000
local END_OF_ACCESS_SPEC = 1

-- What each Action does to the selected flag of a tag that matches, and of one that does not.
local FILTER_ACTIONS = {
  [0] = { [true] = true, [false] = false },
  { [true] = true },
  { [false] = false },
  { [true] = false },
  { [true] = false, [false] = true },
  { [false] = true },
}

---@class rfid.sim.llrp.Inventory
---@field private reader rfid.sim.llrp.Reader
---@field private rospec_id integer
---@field private content rfid.sim.llrp.Node
---@field private extras? rfid.sim.llrp.Extras
---@field private batch integer
---@field private tunings table<integer, rfid.sim.llrp.Tuning> of the antennas that it uses
---@field private origins table<integer, string> the parameters after the EPC, by antenna
---@field private selects? rfid.sim.Selection
---@field private turns? integer[] the antennas, if each round has only one
---@field private rounds integer that are over
---@field private scan rfid.sim.Scan
local Inventory = {}
Inventory.__index = Inventory

local function passes(filters, tag)
  local selected = not filters[1]
  for _, filter in ipairs(filters) do
    local mask, action =
      filter.C1G2TagInventoryMask, filter.C1G2TagInventoryStateUnawareFilterAction
    local bits = mask.TagMask
    local matches = tag:matches(gen2.BANKS[mask.MB], mask.Pointer, bits.length, bits.bytes)
    local outcome = FILTER_ACTIONS[action and action.Action or 0][matches]
    if outcome ~= nil then selected = outcome end
  end
  return selected
end

local function session_at(self, antenna)
  return extensions.session(self.tunings[antenna])
end

-- Without the radio only sessions 2 and 3 silence a tag, and only their own rounds keep it so.
-- Session 1 does by an option, and nothing keeps it so.
local function lasting_session(self, antenna)
  local session = session_at(self, antenna)
  local first = self.reader.options.session_1_silence and 1 or Sessions.FIRST_LASTING
  return session >= first and session or nil
end

local function answers(self, tag, antenna)
  local sessions, now = self.reader.sessions, background.uptime()
  local session = lasting_session(self, antenna)
  if session and sessions:is_silent(tag, session, now) then
    if session >= Sessions.FIRST_LASTING then sessions:note_read(tag, session, now) end
    return false
  end
  return passes(self.tunings[antenna].C1G2Filter, tag)
end

local function origin_of(content, rospec_id, index, parameter_id, antenna)
  return (content.EnableROSpecID == 1 and pack(">BI4", 0x89, rospec_id) or "")
    .. (content.EnableSpecIndex == 1 and pack(">BI2", 0x8E, index) or "")
    .. (content.EnableInventoryParameterSpecID == 1 and pack(">BI2", 0x8A, parameter_id) or "")
    .. (content.EnableAntennaID == 1 and pack(">BI2", 0x81, antenna) or "")
end

---@param aispec rfid.sim.llrp.Node
---@return table<integer, true> # its AntennaIDs, in which 0 stands for all
function Inventory.antennas_of(aispec)
  local antennas = {}
  for position = 1, #aispec.AntennaIDs, 2 do
    antennas[(">I2"):unpack(aispec.AntennaIDs, position)] = true
  end
  return antennas
end

---Takes the configuration as it is now.
---@param reader rfid.sim.llrp.Reader
---@param rospec rfid.sim.llrp.Node
---@param index integer of the AISpec
---@param spec rfid.sim.llrp.Node the InventoryParameterSpec
---@return rfid.sim.llrp.Inventory
function Inventory.new(reader, rospec, index, spec)
  local report = rospec.ROReportSpec or reader.config.ROReportSpec
  local self = setmetatable({
    reader = reader,
    rospec_id = rospec.ROSpecID,
    content = report.TagReportContentSelector,
    extras = extensions.content(reader, report),
    batch = report.ROReportTrigger ~= 0 and report.N or 0,
    tunings = {},
    origins = {},
    rounds = 0,
  }, Inventory)
  local wanted, id = Inventory.antennas_of(rospec.AISpec[index]), spec.InventoryParameterSpecID
  if reader.options.attempt_per_antenna and not wanted[0] then
    local ids = rospec.AISpec[index].AntennaIDs
    self.turns = { (">" .. ("I2"):rep(#ids // 2)):unpack(ids) }
    table.remove(self.turns) -- the position that `unpack` adds
  end
  local function selects(tag, antenna)
    return answers(self, tag, antenna or tag.antenna)
  end
  self.scan = Scan.new(reader.machine, function(antenna)
    return session_at(self, antenna)
  end)
  reader.config.last_used = self.tunings
  for antenna = 1, reader.antenna_count do
    if wanted[0] or wanted[antenna] then
      local tuning = settings.tuning(reader, antenna, spec.AntennaConfiguration)
      self.tunings[antenna] = tuning
      self.origins[antenna] = origin_of(self.content, self.rospec_id, index, id, antenna)
      if tuning.C1G2Filter[1] or lasting_session(self, antenna) then self.selects = selects end
    end
  end
  return self
end

local function channel_at(self, antenna, now)
  local transmitter, hop_tables = self.tunings[antenna].RFTransmitter, self.reader.limits.hop_tables
  if not hop_tables then return transmitter.ChannelIndex end
  local count = #hop_tables[transmitter.HopTableID].Frequency // 4
  return now // HOP_MICROSECONDS % math.max(count, 1) + 1
end

local function custom_of(self, read, now)
  local limits, transmitter = self.reader.limits, self.tunings[read.antenna].RFTransmitter
  local channels = limits.hop_tables and limits.hop_tables[transmitter.HopTableID]
    or limits.fixed_table
  local kilohertz = (">I4"):unpack(channels.Frequency, 4 * channel_at(self, read.antenna, now) - 3)
  return extensions.describe(self.reader, self.extras, read, kilohertz)
end

local function record_of(self, read, now)
  local content, air, tag = self.content, "", read.from or read
  local memory = content.C1G2EPCMemorySelector
  if memory and memory.EnablePCBits == 1 then air = pack(">BI2", 0x8C, tag:pc()) end
  if memory and memory.EnableCRC == 1 then air = air .. "\x8B" .. tag:memory("epc"):sub(1, 2) end
  return {
    content = content,
    head = Outbox.epc(tag:id_bytes()) .. self.origins[read.antenna],
    channel = content.EnableChannelIndex == 1 and channel_at(self, read.antenna, now),
    rssi = read.rssi,
    first = now,
    last = now,
    count = 1,
    air = air,
    custom = self.extras and custom_of(self, read, now),
  }
end

local function operate(self, spec, read, now)
  local reader = self.reader
  local record = access.execute(reader, spec, read, function(met)
    return record_of(self, met, now)
  end)
  if not record then return end
  local report = spec.AccessReportSpec or reader.config.AccessReportSpec
  local at_once = report.AccessReportTrigger == END_OF_ACCESS_SPEC
  if at_once and not reader.options.results_with_report then
    return reader.outbox:send_now(record)
  end
  reader.outbox:add(record, self.batch)
end

-- With `attempt_per_antenna`, a round has only one of the antennas that the AISpec names.
local function antennas_in_turn(self)
  local turns = self.turns
  return turns and { [turns[self.rounds % #turns + 1]] = true } or self.tunings
end

---Whether a round could make any difference.
---@return boolean
function Inventory:has_work()
  local reader = self.reader
  if reader.machine.field.present.count == 0 then return false end
  return self.batch ~= 1
    or self.selects ~= nil
    or reader.access_specs[1] ~= nil
    or not reader.outbox:unheard()
end

---@param occasion rfid.sim.Occasion
---@return rfid.sim.Read[] reads
---@return boolean finished see `Scan:step`
function Inventory:step(occasion)
  local reader, now = self.reader, self.reader.outbox:now()
  reader.config.last_used = self.tunings
  local reads, finished = self.scan:step(antennas_in_turn(self), occasion, self.selects)
  local present = reader.machine.field.present
  if finished then self.rounds = self.rounds + 1 end
  for _, read in ipairs(reads) do
    local tag = read.from or read
    -- A fault at an earlier tag may have taken this one away.
    if present:has(tag) and self.tunings[read.antenna] then
      local session = self.selects and not read.from and lasting_session(self, read.antenna)
      if session then reader.sessions:note_read(tag, session, background.uptime()) end
      local spec = access.find(reader, self.rospec_id, read)
      if spec then
        operate(self, spec, read, now)
      else
        reader.outbox:add(record_of(self, read, now), self.batch)
      end
    end
  end
  return reads, finished
end

return Inventory
