-- Internal. A Scishine reader's buffer of the tags that it has seen, and the commands for it.

local OrderedSet = require "rfid.sim.core.ordered_set"
local Repeater = require "rfid.sim.core.repeater"
local refusal = require "rfid.sim.core.refusal"
local wire = require "rfid.sim.scishine.wire"

local MAX_BUFFERED_TAGS = 200000
local MAX_REPLY_TAGS = 255

local AUTOMATIC = { name = "tag_inventory_auto", operation = "inventory" }

---@class rfid.sim.scishine.Inventory
---@field automatic boolean
---@field private reader rfid.sim.scishine.Reader
---@field private buffer rfid.sim.OrderedSet
---@field private rounds rfid.sim.Repeater
local Inventory = {}
Inventory.__index = Inventory

local function collect(self, occasion)
  local machine = self.reader.machine
  local tags, certain = machine:round(self.reader:live_antennas(), occasion, wire.fits_record)
  for _, tag in ipairs(tags) do
    if self.buffer.count < MAX_BUFFERED_TAGS then self.buffer:add(tag) end
  end
  return tags, certain
end

---@param reader rfid.sim.scishine.Reader
---@return rfid.sim.scishine.Inventory
function Inventory.new(reader)
  local self = { reader = reader, automatic = false, buffer = OrderedSet.new() }
  self.rounds = Repeater.new(function()
    local _, certain = collect(self, AUTOMATIC)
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

local function keep_only(buffer, tags)
  local seen = {}
  for _, tag in ipairs(tags) do
    seen[tag] = true
  end
  for tag in buffer:items() do
    if not seen[tag] then buffer:remove(tag) end
  end
end

---Tags that do not fit the reply stay at the front, so that a crowd is reported in turns.
---@param exchange rfid.sim.Exchange
---@return string
function Inventory:query(exchange)
  local seen = collect(self, exchange)
  if not self.automatic then keep_only(self.buffer, seen) end
  local records, room = {}, wire.MAX_REPLY_BYTES - 1
  for tag in self.buffer:items() do
    local record = wire.fits_record(tag) and self.reader:record(tag) or nil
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
      reader.inventory:stop()
    end,
  },
  tag_inventory_query = {
    code = 0x30,
    operation = "inventory",
    run = function(reader, arguments, exchange)
      wire.only("", arguments)
      return reader.inventory:query(exchange)
    end,
  },
}

return Inventory
