---Internal. Finds where a reader is, and makes its device: linked to the real one, to its
---simulator, or to a trace that replays it.
local ReaderDevice = require "rfid.internal.reader.reader"
local Session = require "rfid.internal.reader.session"
local address = require "rfid.internal.device.address"
local core = require "rfid.core.reader"
local device_options = require "rfid.internal.device.options"
local families = require "rfid.internal.reader.families"
local link = require "rfid.internal.base.link"
local mode = require "rfid.internal.base.mode"
local options = require "rfid.internal.reader.options"
local tables = require "rfid.internal.base.tables"
local tls = require "rfid.internal.device.tls"
local validate = require "rfid.internal.base.validate"

---@class rfid.ReaderPlace: rfid.Place
---@field family rfid.Family
---@field recording rfid.trace.Recording?

---@param name string
---@param place rfid.ReaderPlace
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

---@param place rfid.ReaderPlace One that is reached by TCP.
---@return table<rfid.LinkFault, string>
local function advice_for(place)
  local family, where = place.family, link.format(place.link)
  local advice = { refused = family.refusal_hint }
  if place.link.tls then
    advice.plain = ("Without TLS, write %s://%s"):format(place.address.family, where)
  elseif family.tls then
    advice.tls = ("For TLS, write %s://%s"):format(family.tls.scheme, where)
  end
  return advice
end

---Tells the connection what kind of link it has.
---@param device rfid.ReaderDevice
---@param place rfid.ReaderPlace
local function describe_link(device, place)
  local connection = device.connection
  if device.sim then
    connection.may_be_telnet = device.sim.machine.port.telnet
  elseif place.link.kind == "tcp" then
    -- Only a reader with a serial port can be behind a device server.
    connection.uses_tls, connection.may_be_telnet = place.link.tls, place.family.baud ~= nil
    connection.advice = advice_for(place)
  end
end

---@param name string
---@param place rfid.ReaderPlace
---@param resolved table
---@return rfid.ReaderDevice
local function make(name, place, resolved)
  local device = ReaderDevice.new(name, place, place.family)
  local bus, way, sim = place.bus, place.link, nil
  if place.simulated then
    sim, way = start_simulator(name, place, resolved)
  elseif place.recording then
    device.player = require("rfid.internal.replay.player").new(place.recording, device)
    way = link.parse(device.player.wire.address)
  end
  local neighbour = bus and bus.members[1]
  local codec = place.family.codec or place.address.family
  local own = core.new(name, codec, neighbour and neighbour.core or way)
  local session = Session.new(name, own, sim, bus)
  session.link_kind = way.kind
  device:start(session, own, resolved)
  describe_link(device, place)
  return device
end

---Raises for a mistake in the address or the options.
---@param name string
---@param url string
---@param given any Its options.
---@return rfid.ReaderPlace, table options
return function(name, url, given)
  local parsed = address.parse(url, families)
  local family = families.load(parsed.family)
  parsed.replay = mode.replay_of(name) or parsed.replay
  if parsed.replay and family.definition then
    validate.fail("%s: a trace of a family written in Lua can be decoded, but not replayed", name)
  end
  parsed.keyboard = family.definition and (parsed.path or ""):find "^/dev/input/" and true
  local recording = parsed.replay
    and require("rfid.internal.replay.recording").prepare(name, parsed, family, given)
  local resolved = options.resolve(name, family, parsed, given)
  local place = {
    make = make,
    family = family,
    schema = options.schema(family),
    address = parsed,
    link = device_options.link(family, parsed, resolved),
    simulated = mode.name == "check" or not recording and (parsed.simulated or mode.simulates()),
    recording = recording,
    node = family.node_option and resolved[family.node_option],
  }
  if family.adapt then family.adapt(place, resolved) end
  -- So that an edit with an unusable file is refused, and the last good version goes on.
  if place.link.tls and (mode.name == "run" or mode.name == "check") then
    local layer, problem = tls.layer(resolved)
    if not layer then validate.fail("%s: %s", name, problem) end
  end
  return place, resolved
end
