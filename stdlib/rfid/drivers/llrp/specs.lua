---Internal. Builds the ROSpecs and AccessSpecs that the driver sends.
local gen2 = require "rfid.internal.base.gen2"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local specs = {}

-- One per purpose, and far from the low numbers that other clients choose.
local ROSPEC_IDS = { stream = 0x544C01, scan = 0x544C02, look = 0x544C03, access = 0x544C04 }
ROSPEC_IDS.trial = 0x544C05
local OWN_IDS, OWN_MASK = 0x544C00, 0xFFFF00
local GENERATIONS, GENERATION_SHIFT = 128, 24

-- Marks in a ROSpec's id, for what release 30fe7d6 did not do. See recorded.lua.
specs.FURTHER, specs.REUSABLE = 0x10, 0x20

specs.TID_OP_SPEC = 0x7000 -- a second read of the TID has the next number
-- Most TIDs that have a serial number are one of these lengths.
specs.SHORT_TID_WORDS, specs.LONG_TID_WORDS = 4, 6
-- How long the reader waits for a tag. If this process dies, a change can still happen for that
-- long.
specs.ACCESS_SECONDS = 1
-- How much longer than its ROSpec a round may take.
specs.GRACE_SECONDS = 0.4

local GEN2 = "EPCGlobalClass1Gen2"
local EPC_BANK, TID_BANK = gen2.BANK_NUMBERS.epc, gen2.BANK_NUMBERS.tid
local PC_BIT, EPC_BIT = 8 * gen2.PC_OFFSET, 8 * gen2.EPC_OFFSET
local PC_LENGTH_MASK = "F800"
-- Gen2's Select has room for 255 bits.
local MAX_SELECT_BITS = 240

local CONTENT = {
  EnableROSpecID = true,
  EnableAntennaID = true,
  EnablePeakRSSI = true,
  C1G2EPCMemorySelector = { { EnablePCBits = true } },
}

local CONTENT_WITH_CHANNEL = tables.merge(CONTENT, { EnableChannelIndex = true })
local CONTENT_WITH_TIME = tables.merge(CONTENT_WITH_CHANNEL, { EnableLastSeenTimestamp = true })

---A run that has these asks for timestamps too. Each is a list of custom parameters.
---@class rfid.LlrpExtras
---@field content table[]?
---@field search table[]?

---@class rfid.LlrpRun
---@field purpose "stream"|"scan"|"look"|"access"|"trial"
---@field extras rfid.LlrpExtras?
---@field has_channel boolean? Its reads say which.
---@field seconds number? Without, it has no end.
---@field usual_seconds number? If less than `seconds`: the driver ends it soon after that.
---@field filter table? As the option.
---@field session integer?
---@field access table? An AccessSpec, without the id of its ROSpec.
---@field target string? Of a look on the shared ROSpec: the id whose TIDs it reads.
---@field tid_once string? That id, if its AccessSpec deletes itself after one TID.
---@field antennas integer[]? In this order. By default, those in use.
---@field reports_each boolean? Each read is reported as it is made.
---@field further boolean? It is one that release 30fe7d6 would not have run. See recorded.lua.

---What ends a run that has `seconds`.
---@class rfid.LlrpStops
---@field rospec boolean? The ROSpec's duration.
---@field ai_spec boolean? The AISpec's.
---@field attempts boolean? Before that, for an inventory: one pass through the field.

---The fields of a GET_READER_CONFIG.
---@param what string
---@return table
function specs.query(what)
  return { AntennaID = 0, RequestedData = what, GPIPortNum = 0, GPOPortNum = 0 }
end

---@param run rfid.LlrpRun
---@param generation integer How many ids of its purpose have been retired.
---@param reuses boolean The driver starts ROSpecs more than once.
---@return integer
function specs.rospec_id(run, generation, reuses)
  local id = ROSPEC_IDS[run.purpose] | (run.further and specs.FURTHER or 0)
  if reuses and run.seconds then id = id | specs.REUSABLE end
  return id | generation % GENERATIONS << GENERATION_SHIFT
end

---@param rospec_id integer
---@return boolean
function specs.is_own(rospec_id)
  return rospec_id & OWN_MASK == OWN_IDS
end

---@param rospec_id integer
---@param mark integer
---@return boolean
function specs.has_mark(rospec_id, mark)
  return specs.is_own(rospec_id) and rospec_id & mark ~= 0
end

---The run that a look and the operations after it share: one pass through the whole field.
---@param usual_seconds number
---@return rfid.LlrpRun
function specs.shared_run(usual_seconds)
  local run = { purpose = "look", seconds = specs.ACCESS_SECONDS, reports_each = true }
  run.usual_seconds = math.min(usual_seconds, run.seconds)
  return run
end

---@param id string
---@return table filter
function specs.only(id)
  return { mask = id, bits = math.min(4 * #id, MAX_SELECT_BITS), bit_offset = 0 }
end

---@param filter table
---@return table
local function select_by(filter)
  local digits = (filter.bits + 7) // 8 * 2
  return {
    T = "Do_Not_Truncate",
    C1G2TagInventoryMask = {
      MB = gen2.BANK_NUMBERS[filter.bank or "epc"],
      Pointer = math.min(filter.bit_offset + (filter.bank and 0 or EPC_BIT), 0xFFFF),
      TagMask = { Hex = (filter.mask .. "0"):sub(1, digits), Count = filter.bits },
    },
    C1G2TagInventoryStateUnawareFilterAction = { Action = "Select_Unselect" },
  }
end

---@param run rfid.LlrpRun
---@param radio rfid.LlrpRadio
---@param population integer
---@return table
local function inventory_of(run, radio, population)
  local command = {
    C1G2Filter = run.filter and { select_by(run.filter) },
    C1G2RFControl = radio.mode and { ModeIndex = radio.mode, Tari = 0 },
    C1G2SingulationControl = {
      Session = run.session or 0,
      TagPopulation = population,
      TagTransitTime = 0,
    },
    Custom = run.extras and run.extras.search,
  }
  local antennas = {}
  for index, antenna in ipairs(run.antennas or radio.antennas:to_name()) do
    antennas[index] = { AntennaID = antenna, C1G2InventoryCommand = { command } }
  end
  return { InventoryParameterSpecID = 1, ProtocolID = GEN2, AntennaConfiguration = antennas }
end

---@param seconds number|false|nil
---@return string trigger, integer milliseconds
local function stop_after(seconds)
  return seconds and "Duration" or "Null", math.floor((seconds or 0) * 1000 + 0.5)
end

---@param run rfid.LlrpRun
---@param stops rfid.LlrpStops
---@return table
local function ai_stop_of(run, stops)
  local stop, milliseconds = stop_after(stops.ai_spec and run.seconds)
  if not (stops.attempts and run.seconds) or run.purpose == "access" then
    return { AISpecStopTriggerType = stop, DurationTrigger = milliseconds }
  end
  local observation = {
    TriggerType = "N_Attempts_To_See_All_Tags_In_FOV_Or_Timeout",
    NumberOfTags = 0,
    NumberOfAttempts = 1,
    T = 0,
    Timeout = milliseconds,
  }
  local trigger = { AISpecStopTriggerType = "Tag_Observation", DurationTrigger = 0 }
  trigger.TagObservationTrigger = observation
  return trigger
end

---It starts only when told, so that it cannot come back after a reboot.
---@param id integer
---@param run rfid.LlrpRun
---@param radio rfid.LlrpRadio
---@param population integer
---@param stops rfid.LlrpStops
---@return table
function specs.rospec(id, run, radio, population, stops)
  -- Each read is reported by itself in a stream, and where two tags with one id must not be merged.
  local reports_each = run.reports_each or not run.seconds or run.access and run.purpose ~= "access"
  local stop, milliseconds = stop_after(stops.rospec and run.seconds)
  local ai_spec = {
    AntennaIDs = run.antennas or radio.antennas:to_name(),
    AISpecStopTrigger = ai_stop_of(run, stops),
    InventoryParameterSpec = { inventory_of(run, radio, population) },
  }
  return {
    ROSpecID = id,
    Priority = 0,
    CurrentState = "Disabled",
    ROBoundarySpec = {
      ROSpecStartTrigger = { ROSpecStartTriggerType = "Null" },
      ROSpecStopTrigger = { ROSpecStopTriggerType = stop, DurationTriggerValue = milliseconds },
    },
    SpecParameter = { { AISpec = ai_spec } },
    ROReportSpec = {
      ROReportTrigger = "Upon_N_Tags_Or_End_Of_ROSpec",
      N = reports_each and 1 or 0,
      TagReportContentSelector = run.extras and CONTENT_WITH_TIME
        or run.has_channel and CONTENT_WITH_CHANNEL
        or CONTENT,
      Custom = run.extras and run.extras.content,
    },
  }
end

---@param bank integer
---@param first_bit integer
---@param data string Hex.
---@param mask string?
---@return table
local function pattern(bank, first_bit, data, mask)
  mask = mask or ("F"):rep(#data)
  return { MB = bank, Match = true, Pointer = first_bit, TagMask = mask, TagData = data }
end

---The pattern includes the id's length from the PC word, or a longer id that starts with this one
---would match too.
---@param id string
---@param tid string?
---@return table[]
local function patterns_of(id, tid)
  local pc = text.hex(string.pack(">I2", #id // 4 << 11 & 0xFFFF))
  local by_id = pattern(EPC_BANK, PC_BIT, pc .. id, PC_LENGTH_MASK .. ("F"):rep(#id))
  return { by_id, tid and pattern(TID_BANK, 0, tid) }
end

---@param id integer
---@param patterns table[]
---@param op_specs table[]
---@param once boolean?
---@param reports_at_once boolean? Otherwise its results come with the ROSpec's reports.
---@return table
local function access_spec(id, patterns, op_specs, once, reports_at_once)
  return {
    AccessSpecID = id,
    AntennaID = 0,
    ProtocolID = GEN2,
    CurrentState = "Disabled",
    AccessSpecStopTrigger = {
      AccessSpecStopTrigger = once and "Operation_Count" or "Null",
      OperationCountValue = once and 1 or 0,
    },
    AccessCommand = {
      C1G2TagSpec = { C1G2TargetTag = patterns },
      AccessCommandOpSpec = op_specs,
    },
    AccessReportSpec = {
      AccessReportTrigger = reports_at_once and "End_Of_AccessSpec"
        or "Whenever_ROReport_Is_Generated",
    },
  }
end

---Does its OpSpecs to one tag, once.
---@param id string
---@param tid string?
---@param op_specs table[] Each has its fields under its name.
---@param reports_at_once boolean
---@return table
function specs.aimed(id, tid, op_specs, reports_at_once)
  local _, first = next(op_specs[1])
  return access_spec(first.OpSpecID, patterns_of(id, tid), op_specs, true, reports_at_once)
end

---Reads the TID with every read of a tag, for as long as its ROSpec runs.
---@param lengths integer[] In words. Of a shorter and a longer one, the last that works counts.
---@param id string? Of the tags with this id only.
---@param once boolean? Only of the first.
---@return table
function specs.tid_reader(lengths, id, once)
  local reads = {}
  for index, words in ipairs(lengths) do
    local op_spec = specs.TID_OP_SPEC + index - 1
    local read = { OpSpecID = op_spec, MB = TID_BANK, WordPointer = 0, WordCount = words }
    reads[index] = { C1G2Read = read }
  end
  local patterns = id and patterns_of(id) or { pattern(EPC_BANK, 0, "") }
  return access_spec(specs.TID_OP_SPEC, patterns, reads, once)
end

---Whether both reads of a look's TID have worked.
---@param tag rfid.Tag
---@return boolean
function specs.has_long_tid(tag)
  return #(tag.tid or "") == 4 * specs.LONG_TID_WORDS
end

---@param access table An AccessSpec.
---@return boolean
function specs.is_tid_reader(access)
  local read = access.AccessCommand.AccessCommandOpSpec[1].C1G2Read
  return read ~= nil and read.OpSpecID == specs.TID_OP_SPEC
end

---@param access table An AccessSpec.
---@return table
function specs.last_op_spec_only(access)
  local op_specs = access.AccessCommand.AccessCommandOpSpec
  local last = { AccessCommandOpSpec = { op_specs[#op_specs] } }
  return tables.merge(access, { AccessCommand = tables.merge(access.AccessCommand, last) })
end

return specs
