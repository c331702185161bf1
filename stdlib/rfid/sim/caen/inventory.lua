-- Internal. CAEN's InventoryTag: one buffered round, or a stream of rounds.

local Repeater = require "rfid.sim.core.repeater"
local access = require "rfid.sim.caen.access"
local refusal = require "rfid.sim.core.refusal"
local settings = require "rfid.sim.caen.settings"
local wire = require "rfid.sim.caen.wire"

local avp, demand = wire.avp, wire.demand

local RSSI, FRAMED, CONTINUOUS, COMPACT = 0x01, 0x02, 0x04, 0x08
local TID, EVENT_TRIGGER, XPC, PC = 0x10, 0x20, 0x40, 0x100
local EPC_BANK, FIRST_ID_BIT = 1, 32
local MAX_TID_BYTES = 64
local TAGS_PER_WRITE = 500

local SUCCESS = avp("ResultCode", wire.SUCCESS)
local TAG_TYPE = avp("TagType", settings.GEN2)
local READ_POINTS = {}
for number = 1, settings.PORT_COUNT do
  READ_POINTS[number] = avp("ReadPointName", settings.antenna_name(number))
end

---@class rfid.sim.caen.Query
---@field source rfid.sim.caen.Source
---@field flags integer
---@field selects? fun(tag: rfid.sim.Gen2Tag): boolean
---@field exchange rfid.sim.Exchange
---@field scan rfid.sim.Scan

local function extras(tag, rssi, flags)
  local bytes = ""
  if flags & RSSI ~= 0 then bytes = avp("RSSI", math.floor(rssi * 10 + 0.5)) end
  if flags & TID ~= 0 then
    local tid = tag:memory("tid"):sub(1, MAX_TID_BYTES)
    bytes = bytes .. avp("Length", #tid) .. (tid ~= "" and avp("TagValue", tid) or "")
  end
  if flags & XPC ~= 0 then bytes = bytes .. avp("XPC", tag.xpc) end
  if flags & PC ~= 0 then bytes = bytes .. avp("PC", tag:pc()) end
  return bytes
end

-- Returns the reads of one step, whether it ends the round, and a function that gives their AVPs.
local function take_step(reader, query)
  local flags, starts = query.flags, {}
  local source = avp("SourceName", query.source.name)
  local time_and_type = wire.time_stamp(reader.clock:now()) .. TAG_TYPE
  for antenna, read_point in ipairs(READ_POINTS) do
    starts[antenna] = source .. read_point .. time_and_type
  end
  local function record_of(read)
    local tag = read.from or read
    local id, more = tag:id_bytes(), extras(tag, read.rssi, flags)
    if flags & COMPACT ~= 0 then return avp("TagID", id) .. more end
    return starts[read.antenna] .. avp("TagIDLen", #id) .. avp("TagID", id) .. more
  end
  local antennas = reader:live_antennas(query.source)
  local reads, finished = query.scan:step(antennas, query.exchange, query.selects)
  return reads, finished, record_of
end

---A continuous inventory. It belongs to the reader, not to the client that started it.
---@class rfid.sim.caen.Stream
---@field private reader rfid.sim.caen.Reader
---@field private query rfid.sim.caen.Query
---@field private rounds_left? integer nil if endless
---@field private held boolean waiting for an input to go on
---@field private rounds rfid.sim.Repeater
local Stream = {}
Stream.__index = Stream

-- Returns whether the round is over.
local function send_step(self)
  local reader = self.reader
  if self.held or not reader.machine.port.client then return true end
  local reads, finished, record_of = take_step(reader, self.query)
  local records = {}
  for index, read in ipairs(reads) do
    records[#records + 1] = record_of(read)
    if #records == TAGS_PER_WRITE or index == #reads then
      reader.machine:report(table.concat(records))
      records = {}
    end
  end
  return finished
end

local function has_work(self)
  local machine = self.reader.machine
  if self.held then return false end
  return self.rounds_left ~= nil or (machine.port.client and machine.field.present.count > 0)
end

local function step(self)
  local reader = self.reader
  if send_step(self) and self.rounds_left then self.rounds_left = self.rounds_left - 1 end
  if self.rounds_left == 0 then
    self:stop()
    if reader.options.stream_style == "sdk" then reader.machine:report(SUCCESS) end
  elseif has_work(self) then
    return reader.machine:round_seconds()
  end
end

local function new_stream(reader, query)
  local cycles = query.source.config.read_cycles
  local self = setmetatable({ reader = reader, query = query }, Stream)
  self.rounds_left = cycles > 0 and cycles or nil
  self.held = query.flags & EVENT_TRIGGER ~= 0
  self.rounds = Repeater.new(function()
    return step(self)
  end)
  return self
end

function Stream:wake()
  if has_work(self) then self.rounds:wake(self.reader.machine:round_seconds()) end
end

---An input has gone on, which stands for the reader's trigger key.
function Stream:release()
  self.held = false
  self:wake()
end

function Stream:stop()
  self.rounds:stop()
  self.reader.stream = nil
end

---@param exchange rfid.sim.Exchange of the abort byte
function Stream:abort(exchange)
  self:stop()
  if self.reader.options.stream_style ~= "sdk" then return end
  send_step(self) -- what is under way is finished first
  exchange:take_air(0)
  exchange:reply(SUCCESS)
end

local function filter_of(arguments)
  if not (arguments.Length or arguments.TagID or arguments.TagAddress or arguments.MemoryBank) then
    return nil
  end
  local length, mask = demand(arguments.Length), demand(arguments.TagID)
  local address = demand(arguments.TagAddress) + (arguments.MemoryBank and 0 or FIRST_ID_BIT)
  local selects = access.selection(arguments.MemoryBank or EPC_BANK, address, length, mask)
  return length > 0 and selects or nil
end

local function start_stream(reader, query, request)
  reader.stream = new_stream(reader, query)
  reader.stream:wake()
  local opening = wire.opening(request.id, avp("CommandName", request.command))
  query.exchange:reply(reader.options.stream_style == "sdk" and opening or opening .. SUCCESS)
end

local function reply_buffered(reader, query, request)
  local records, size = {}, 0
  local function reply()
    local result = size == 0 and reader.options.empty_result or wire.SUCCESS
    reader:reply(query.exchange, request, table.concat(records), result)
  end
  local function continue()
    local reads, finished, record_of = take_step(reader, query)
    for _, read in ipairs(reads) do
      local record = record_of(read)
      size = size + #record
      if size > wire.MAX_BODY_BYTES then break end
      records[#records + 1] = record
    end
    reader.worklist:continue_after(reader.machine:round_seconds(), finished and reply or continue)
  end
  continue()
end

---@type table<string, rfid.sim.caen.Command>
local commands = {}

commands.InventoryTag = {
  code = 0x13,
  operation = "inventory",
  parameters = "SourceName? MemoryBank? Length? TagID? TagAddress? Bitmask?",
  replies_itself = true,
  run = function(reader, arguments, exchange, request)
    local flags = arguments.Bitmask or 0
    demand(flags & reader.options.refused_flags == 0)
    flags = flags & ~reader.options.ignored_flags
    local streams = flags & CONTINUOUS ~= 0
    demand((flags & FRAMED ~= 0) == streams and (streams or flags & EVENT_TRIGGER == 0))
    local source, selects = reader:source(arguments.SourceName), filter_of(arguments)
    reader:demand_antennas(source)
    local query = { source = source, flags = flags, selects = selects, exchange = exchange }
    query.scan = reader:new_scan(source)
    if streams then return start_stream(reader, query, request) end
    reply_buffered(reader, query, request)
  end,
}

commands.Query_EPC_C1G2 = {
  code = 0x9A,
  operation = "inventory",
  parameters = "SourceName",
  run = function(reader, arguments, exchange)
    local source = reader:source(arguments.SourceName)
    local reads = reader:new_scan(source):step(reader:live_antennas(source), exchange)
    exchange:take_air(0)
    if #reads == 0 then refusal.raise(wire.NO_TAG) end
  end,
}

return { commands = commands }
