---Internal. Makes a reader's session: with the real one, its simulator, or a trace that replays it.
local Session = require "rfid.internal.reader.session"
local core = require "rfid.core.reader"
local link = require "rfid.internal.base.link"
local mode = require "rfid.internal.base.mode"
local tables = require "rfid.internal.base.tables"

---Where a reader is, and how to get there.
---@class rfid.Place
---@field family rfid.Family
---@field address rfid.Address
---@field link rfid.LinkAddress
---@field simulated boolean
---@field recording rfid.trace.Recording?
---@field node integer? Its address on a bus.
---@field bus rfid.Bus?

---@param name string
---@param place rfid.Place
---@param resolved table
---@return rfid.Simulator, rfid.LinkAddress
local function start_simulator(name, place, resolved)
  local simulators, family = require "rfid.sim", place.family
  local matching = family.sim_options and family.sim_options(resolved) or {}
  local given = tables.merge(matching, resolved.sim or {}, mode.sim_options(name))
  local sim = simulators.new(place.address.family, given)
  local server = sim
  if place.bus then
    place.bus.hub = place.bus.hub or simulators.bus()
    place.bus.hub:attach(sim)
    server = place.bus.hub
    if place.bus.members[1] then return sim, place.link end
  end
  return sim, assert(link.parse(assert(server:listen "memory")))
end

---@param name string
---@param place rfid.Place
---@param resolved table
---@param device rfid.Device
---@return rfid.Session, userdata core
return function(name, place, resolved, device)
  local bus, way, sim = place.bus, place.link, nil
  if place.simulated then
    sim, way = start_simulator(name, place, resolved)
  elseif place.recording then
    device.player = require("rfid.internal.replay.player").new(place.recording, device)
    way = link.parse(device.player.wire.address)
  end
  local neighbour = bus and bus.members[1]
  local own = core.new(name, place.address.family, neighbour and neighbour.core or way)
  return Session.new(name, own, sim, bus), own
end
