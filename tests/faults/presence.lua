-- The invariant on events: `arrive` and `depart` alternate per tag, and end equal to the field.
local handles = require "rfid.internal.device.handles"
local story = require "story"
local reader_class = require "rfid.reader.methods"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local Presence = {}
Presence.__index = Presence

local TAG_EVENTS = { arrive = true, depart = true, read = true, presence = true }

local function key_of(point, id)
  return id .. " at " .. point
end

-- Each version of the script gets two more handlers, along with its own first one for tags.
function Presence.new()
  local self = setmetatable({ arrived = {} }, Presence)
  local plain_on, joined = reader_class.methods.on, {}
  function reader_class.methods.on(reader, event, fn)
    if TAG_EVENTS[event] and not joined[reader] then
      joined[reader], self.device = true, handles[reader].device
      for _, name in ipairs { "arrive", "depart" } do
        plain_on(reader, name, function(tag)
          self:hear(name, tag)
        end)
      end
    end
    return plain_on(reader, event, fn)
  end
  return self
end

function Presence:hear(event, tag)
  local key, arriving = key_of(tag.point, tag.id), event == "arrive" or nil
  story.tell("%s %s", event, key)
  story.count("events: " .. event)
  if self.device.options.transacted then return end -- such reports may come again, and late
  if self.arrived[key] == arriving then story.fail("%s of %s is out of turn", event, key) end
  self.arrived[key] = arriving
end

function Presence:unsettled(sim)
  local there = {}
  for _, point in ipairs(sim.machine.device.points) do
    for _, tag in ipairs(tables.index_of(self.device.points, point.name) and sim:tags() or {}) do
      if tag.antenna == point.antenna and not tag.killed then
        there[key_of(point.name, tag.id)] = true
      end
    end
  end
  if self.device.options.transacted then
    self.arrived = {}
    for _, tag in ipairs(self.device.core:present()) do
      self.arrived[key_of(tag.point, tag.id)] = true
    end
  end
  if tables.same(there, self.arrived) then return nil end
  return ("the events leave { %s } present, but the field has { %s }"):format(
    table.concat(text.sorted_keys(self.arrived), ", "),
    table.concat(text.sorted_keys(there), ", ")
  )
end

return Presence
