-- Internal. What an LLRP reader sends by itself: tag reports, events and keepalives.

local Repeater = require "rfid.sim.core.repeater"
local background = require "rfid.internal.base.background"
local tables = require "rfid.internal.base.tables"
local wire = require "rfid.sim.llrp.wire"

local pack = string.pack

local RO_ACCESS_REPORT, KEEPALIVE, READER_EVENT_NOTIFICATION = 61, 62, 63
local TAG_REPORT_DATA, EPC_DATA = 240, 241
local RECORDS_PER_REPORT = 500
local MAX_HELD_EVENTS = 1000
local WARNING_PERCENT = 90

-- The size of each optional field of a TagReportData, with its type's byte, by that type.
local FIELD_BYTES = { 3, 9, 9, 9, 9, 2, 3, 3, 5, 3, 3, 3, [14] = 3, [16] = 5 }

-- The type that enables each event.
local EVENT_TYPES = {
  GPIEvent = 1,
  ROSpecEvent = 2,
  ReportBufferLevelWarningEvent = 3,
  ReportBufferOverflowErrorEvent = 3,
  AISpecEvent = 6,
  AntennaEvent = 8,
}

---One TagReportData in the making.
---@class rfid.sim.llrp.Record
---@field content rfid.sim.llrp.Node the TagReportContentSelector
---@field head string the parameters before the RSSI
---@field channel integer
---@field rssi number
---@field first integer microseconds, as is `last`
---@field last integer
---@field count integer
---@field air string the PC and the CRC
---@field access_id? integer
---@field custom? string its maker's own parameters
---@field results? string
---@field exchange? rfid.sim.Exchange whose reply the results are

---@class rfid.sim.llrp.Outbox
---@field private reader rfid.sim.llrp.Reader
---@field private records rfid.sim.llrp.Record[]
---@field private by_key table<string, rfid.sim.llrp.Record>
---@field private overflowed boolean
---@field private report_held boolean
---@field private held_events string[]
---@field private released boolean whether this client gets reports and events
---@field private last_id integer
---@field private last_fields table<integer, string> as last sent to this client, by type
---@field private keepalives rfid.sim.Repeater
local Outbox = {}
Outbox.__index = Outbox

local function message(self, type, body)
  self.last_id = self.last_id + 1 & 0xFFFFFFFF
  return wire.message(type, self.last_id, body)
end

local function keepalive_seconds(self)
  local spec = self.reader.config.KeepaliveSpec
  if spec.KeepaliveTriggerType == 0 or not self.reader.machine.port.client then return nil end
  return spec.PeriodicTriggerValue / 1000
end

---@param reader rfid.sim.llrp.Reader
---@return rfid.sim.llrp.Outbox
function Outbox.new(reader)
  local self = { reader = reader, records = {}, by_key = {}, held_events = {}, last_id = 0 }
  self.last_fields = {}
  self.keepalives = Repeater.new(function()
    reader.machine:report(message(self, KEEPALIVE, ""))
    return keepalive_seconds(self)
  end)
  return setmetatable(self, Outbox)
end

function Outbox:restart_keepalives()
  self.keepalives:stop()
  local seconds = keepalive_seconds(self)
  if seconds then self.keepalives:wake(seconds) end
end

---@return integer # the reader's time in microseconds
function Outbox:now()
  local reader = self.reader
  local seconds = reader.limits.utc and background.now() + reader.options.clock_error
    or background.uptime() - reader.booted_at
  return math.floor(math.max(seconds, 0) * 1e6)
end

local function holding(self)
  return self.reader.config.EventsAndReports.HoldEventsAndReportsUponReconnect == 1
    and not self.released
end

---@return boolean # whether a report would be lost
function Outbox:unheard()
  return not (self.reader.machine.port.client or holding(self))
end

---@param name string an event's parameter
---@param ... integer its fields
---@return string # a READER_EVENT_NOTIFICATION
function Outbox:notification(name, ...)
  local time = wire.parameter(self.reader.limits.utc and "UTCTimestamp" or "Uptime", self:now())
  local data = wire.parameter("ReaderEventNotificationData", time, wire.parameter(name, ...))
  return message(self, READER_EVENT_NOTIFICATION, data)
end

---Sends an event, if it is enabled.
---@param name string
---@param ... integer
function Outbox:event(name, ...)
  local type = EVENT_TYPES[name]
  if not self.reader.config.events[type] then return end
  if tables.index_of(self.reader.options.unsent_events, type) then return end
  local bytes = self:notification(name, ...)
  if not holding(self) then return self.reader.machine:report(bytes) end
  if #self.held_events < MAX_HELD_EVENTS then table.insert(self.held_events, bytes) end
end

---@param id string bytes
---@return string # its EPC-96 or EPCData
function Outbox.epc(id)
  if #id == 12 then return "\x8D" .. id end
  return pack(">I2I2I2", EPC_DATA, #id + 6, #id * 8) .. id
end

-- Section 13.2.3 lets a reader leave out each field that equals the last one sent.
local function without_repeats(self, body)
  local position = body:byte() == 0x8D and 14 or (">I2"):unpack(body, 3) + 1
  local parts = { body:sub(1, position - 1) }
  while position <= #body do
    local type = body:byte(position) & 0x7F
    local field = body:sub(position, position + FIELD_BYTES[type] - 1)
    if self.last_fields[type] ~= field then parts[#parts + 1] = field end
    self.last_fields[type], position = field, position + #field
  end
  return table.concat(parts)
end

-- By hand rather than through the layouts, since this is where a simulator spends its time.
local function encode(self, record)
  local content, body, uptime = record.content, record.head, not self.reader.limits.utc
  if content.EnablePeakRSSI == 1 then body = body .. pack("Bb", 0x86, (record.rssi + 0.5) // 1) end
  if content.EnableChannelIndex == 1 then body = body .. pack(">BI2", 0x87, record.channel) end
  if content.EnableFirstSeenTimestamp == 1 then
    body = body .. pack(">BI8", uptime and 0x83 or 0x82, record.first)
  end
  if content.EnableLastSeenTimestamp == 1 then
    body = body .. pack(">BI8", uptime and 0x85 or 0x84, record.last)
  end
  if content.EnableTagSeenCount == 1 then
    body = body .. pack(">BI2", 0x88, math.min(record.count, 0xFFFF))
  end
  local access = content.EnableAccessSpecID == 1 and pack(">BI4", 0x90, record.access_id or 0) or ""
  body = body .. record.air .. access
  if self.reader.options.omit_repeats then body = without_repeats(self, body) end
  body = body .. (record.results or "") .. (record.custom or "")
  return pack(">I2I2", TAG_REPORT_DATA, #body + 4) .. body
end

-- Sends records as reports. The first message is the response to the request `asking`, if there is
-- one. For faults, a report with an operation's results counts as that operation's reply.
local function send(self, records, asking, id)
  for first = 1, math.max(#records, 1), RECORDS_PER_REPORT do
    local parts, exchange = {}, nil
    for index = first, math.min(first + RECORDS_PER_REPORT - 1, #records) do
      parts[#parts + 1] = encode(self, records[index])
      exchange = exchange or records[index].exchange
    end
    local body = table.concat(parts)
    local bytes = id and wire.message(RO_ACCESS_REPORT, id, body)
      or message(self, RO_ACCESS_REPORT, body)
    exchange, asking, id = exchange or asking, nil, nil
    if exchange then
      exchange:reply(bytes)
    else
      self.reader.machine:report(bytes)
    end
  end
end

---Reports all that has gathered, even if that is nothing.
---@param asking? rfid.sim.Exchange of a GET_REPORT
---@param id? integer of that request
function Outbox:flush(asking, id)
  self.report_held = holding(self) and not asking
  if self.report_held then return end
  local records = self.records
  self.records, self.by_key, self.overflowed = {}, {}, false
  send(self, records, asking, id)
end

---Takes all that has gathered out of the buffer.
---@return fun() report sends it
function Outbox:set_aside()
  local records = self.records
  self.records, self.by_key, self.overflowed = {}, {}, false
  return function()
    send(self, records)
  end
end

local function store(self, record, key)
  local count, room = #self.records + 1, self.reader.options.report_buffer
  if count > room then
    if not self.overflowed then self:event("ReportBufferOverflowErrorEvent") end
    self.overflowed = true
    return
  end
  self.records[count] = record
  if key then self.by_key[key] = record end
  if count == (room * WARNING_PERCENT + 99) // 100 then
    self:event("ReportBufferLevelWarningEvent", count * 100 // room)
  end
end

---Adds a tag's record. Records that would look alike in a report are merged, unless they have
---results.
---@param record rfid.sim.llrp.Record
---@param batch integer how many records make a report; 0 if no number does
function Outbox:add(record, batch)
  if batch == 1 and not (record.results or self.records[1] or holding(self)) then
    local body = encode(self, record)
    return self.reader.machine:report(message(self, RO_ACCESS_REPORT, body))
  end
  local key = not record.results and record.head .. record.air or nil
  local earlier = self.by_key[key]
  if earlier then
    earlier.last, earlier.count = record.last, earlier.count + 1
    if record.rssi > earlier.rssi then
      earlier.rssi, earlier.channel, earlier.custom = record.rssi, record.channel, record.custom
    end
  else
    store(self, record, key)
  end
  if batch > 0 and #self.records >= batch then self:flush() end
end

---Reports one record ahead of those that are gathering.
---@param record rfid.sim.llrp.Record
function Outbox:send_now(record)
  if holding(self) then return self:add(record, 1) end
  send(self, { record })
end

---Ends the holding of reports and events for this client.
function Outbox:release()
  local events = self.held_events
  self.released, self.held_events = true, {}
  if self.report_held then self:flush() end
  for _, bytes in ipairs(events) do
    self.reader.machine:report(bytes)
  end
end

function Outbox:connected()
  self.last_fields = {}
  if not holding(self) then self:release() end
  self:restart_keepalives()
end

function Outbox:disconnected()
  self.released = false
  self.keepalives:stop()
end

---Forgets all that waits.
function Outbox:clear()
  self.records, self.by_key, self.held_events = {}, {}, {}
  self.overflowed, self.report_held = false, false
  self.keepalives:stop()
end

return Outbox
