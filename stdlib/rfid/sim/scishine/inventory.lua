-- Internal. A Scishine reader's buffer of the tags that it has seen, and the commands for it.

local OrderedSet = require "rfid.sim.core.ordered_set"
local Repeater = require "rfid.sim.core.repeater"
local Scan = require "rfid.sim.core.scan"
local refusal = require "rfid.sim.core.refusal"
local wire = require "rfid.sim.scishine.wire"

local MAX_BUFFERED_TAGS = 200000
local MAX_REPLY_TAGS = 255

local AUTOMATIC = { name = "tag_inventory_auto", operation = "inventory" }

---@class rfid.sim.scishine.Inventory
---@field automatic boolean
---@field private reader rfid.sim.scishine.Reader
---@field private buffer rfid.sim.OrderedSet
---@field private antennas table<rfid.sim.Tag, integer> on the radio: where each was last read
---@field private scan rfid.sim.Scan
---@field private rounds rfid.sim.Repeater
local Inventory = {}
Inventory.__index = Inventory

local function collect(self, occasion)
  local antennas = self.reader:live_antennas()
  local reads, finished, certain = self.scan:step(antennas, occasion, wire.fits_record)
  for _, read in ipairs(reads) do
    if self.buffer.count < MAX_BUFFERED_TAGS then self.buffer:add(read.from or read) end
    if read.from then self.antennas[read.from] = read.antenna end
  end
  return reads, finished, certain
end

---@param reader rfid.sim.scishine.Reader
---@return rfid.sim.scishine.Inventory
function Inventory.new(reader)
  local self = { reader = reader, automatic = false, buffer = OrderedSet.new() }
  self.antennas = setmetatable({}, { __mode = "k" })
  self.scan = Scan.new(reader.machine, function()
    return reader.parameters.invSess
  end)
  self.rounds = Repeater.new(function()
    local _, _, certain = collect(self, AUTOMATIC)
    if not certain then return reader.machine:round_seconds() end
  end)
  return setmetatable(self, Inventory)
end

function Inventory:wake()
  if self.automatic then self.rounds:wake(self.reader.machine:round_seconds()) end
end

function Inventory:stop()
  self.automatic = false
  self.rounds:stop()
end

local function keep_only(buffer, reads)
  local seen = {}
  for _, read in ipairs(reads) do
    seen[read.from or read] = true
  end
  for tag in buffer:items() do
    if not seen[tag] then buffer:remove(tag) end
  end
end

---Lets the time of a query pass. On the radio that is when its round is taken, unless automatic
---mode takes the rounds.
---@param worklist rfid.sim.Worklist
---@param exchange rfid.sim.Exchange
---@param answer fun()
function Inventory:before_query(worklist, exchange, answer)
  local machine = self.reader.machine
  if self.automatic or not machine.radio then
    return worklist:continue_after(machine:round_seconds(), answer)
  end
  local seen = {}
  local function continue()
    local reads, finished = collect(self, exchange)
    table.move(reads, 1, #reads, #seen + 1, seen)
    -- Above session 0, a tag that did not fit the last reply does not answer again.
    if finished and self.reader.parameters.invSess == 0 then keep_only(self.buffer, seen) end
    worklist:continue_after(machine:round_seconds(), finished and answer or continue)
  end
  self.scan:abandon()
  continue()
end

---Tags that do not fit the reply stay at the front, so that a crowd is reported in turns.
---@param exchange rfid.sim.Exchange
---@return string
function Inventory:query(exchange)
  if not self.reader.machine.radio then
    local seen = collect(self, exchange)
    if not self.automatic then keep_only(self.buffer, seen) end
  end
  local records, room = {}, wire.MAX_REPLY_BYTES - 1
  for tag in self.buffer:items() do
    local antenna = self.antennas[tag] or tag.antenna
    local record = wire.fits_record(tag) and self.reader:record(tag, antenna) or nil
    room = room - #(record or "")
    if room < 0 or #records == MAX_REPLY_TAGS then break end
    records[#records + 1] = record
    self.buffer:remove(tag)
  end
  self:wake()
  return string.char(#records) .. table.concat(records)
end

---@type table<string, rfid.sim.scishine.Command>
Inventory.commands = {
  tag_inventory_auto = {
    code = 0x2E,
    run = function(reader, arguments)
      wire.demand(wire.only("B", arguments) == 0)
      if reader.parameters.invQMax == 0 then refusal.raise(wire.FAIL) end
      reader.inventory.automatic = true
      reader.inventory:wake()
    end,
  },
  tag_inventory_stop = {
    code = 0x2F,
    run = function(reader, arguments)
      wire.only("", arguments)
      local is_needless = not reader.inventory.automatic
      if is_needless and reader.options.silent_failures then refusal.raise(wire.FAIL) end
      reader.inventory:stop()
    end,
  },
  tag_inventory_query = {
    code = 0x30,
    operation = "inventory",
    run = function(reader, arguments, exchange)
      wire.only("", arguments)
      local list = reader.inventory:query(exchange)
      if list == "\0" and reader.options.empty_fails then return "", wire.FAIL end
      return list
    end,
  },
}

return Inventory
