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

local function extras(tag, flags)
  local bytes = ""
  if flags & RSSI ~= 0 then bytes = avp("RSSI", math.floor(tag.rssi * 10 + 0.5)) end
  if flags & TID ~= 0 then
    local tid = tag:memory("tid"):sub(1, MAX_TID_BYTES)
    bytes = bytes .. avp("Length", #tid) .. (tid ~= "" and avp("TagValue", tid) or "")
  end
  if flags & XPC ~= 0 then bytes = bytes .. avp("XPC", tag.xpc) end
  if flags & PC ~= 0 then bytes = bytes .. avp("PC", tag:pc()) end
  return bytes
end

-- Returns the tags that answer in one round, and a function that gives the AVPs of each.
local function take_round(reader, query)
  local flags, starts = query.flags, {}
  local source = avp("SourceName", query.source.name)
  local time_and_type = wire.time_stamp(reader.clock:now()) .. TAG_TYPE
  for antenna, read_point in ipairs(READ_POINTS) do
    starts[antenna] = source .. read_point .. time_and_type
  end
  local function record_of(tag)
    local id = tag:id_bytes()
    if flags & COMPACT ~= 0 then return avp("TagID", id) .. extras(tag, flags) end
    return starts[tag.antenna] .. avp("TagIDLen", #id) .. avp("TagID", id) .. extras(tag, flags)
  end
  local antennas = reader:live_antennas(query.source)
  return reader.machine:round(antennas, query.exchange, query.selects), record_of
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

local function send_round(self)
  local reader = self.reader
  if self.held or not reader.machine.port.client then return end
  local tags, record_of = take_round(reader, self.query)
  local records = {}
  for index, tag in ipairs(tags) do
    records[#records + 1] = record_of(tag)
    if #records == TAGS_PER_WRITE or index == #tags then
      reader.machine:report(table.concat(records))
      records = {}
    end
  end
end

local function has_work(self)
  local machine = self.reader.machine
  if self.held then return false end
  return self.rounds_left ~= nil or (machine.port.client and machine.field.present.count > 0)
end

local function step(self)
  local reader = self.reader
  send_round(self)
  self.rounds_left = self.rounds_left and self.rounds_left - 1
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
  send_round(self) -- the round under way is finished first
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
  local tags, record_of = take_round(reader, query)
  local records, size = {}, 0
  for index, tag in ipairs(tags) do
    local record = record_of(tag)
    size = size + #record
    if size > wire.MAX_BODY_BYTES then break end
    records[index] = record
  end
  local result = #tags == 0 and reader.options.empty_result or wire.SUCCESS
  reader.worklist:continue_after(reader.machine:round_seconds(), function()
    reader:reply(query.exchange, request, table.concat(records), result)
  end)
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
    local streams = flags & CONTINUOUS ~= 0
    demand((flags & FRAMED ~= 0) == streams and (streams or flags & EVENT_TRIGGER == 0))
    local source, selects = reader:source(arguments.SourceName), filter_of(arguments)
    local query = { source = source, flags = flags, selects = selects, exchange = exchange }
    if streams then return start_stream(reader, query, request) end
    reply_buffered(reader, query, request)
  end,
}

commands.Query_EPC_C1G2 = {
  code = 0x9A,
  operation = "inventory",
  parameters = "SourceName",
  run = function(reader, arguments, exchange)
    local antennas = reader:live_antennas(reader:source(arguments.SourceName))
    if #reader.machine:round(antennas, exchange) == 0 then refusal.raise(wire.NO_TAG) end
  end,
}

return { commands = commands }
