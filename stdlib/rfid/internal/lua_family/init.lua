---Internal. Makes a reader family from a definition in Lua, on the codec "stream".
local Driver = require "rfid.internal.lua_family.driver"
local device_options = require "rfid.internal.device.options"
local framing = require "rfid.internal.stream.framing"
local stand_in = require "rfid.internal.lua_family.stand_in"
local tables = require "rfid.internal.base.tables"

-- Without a default, so that every trace names it, and can be decoded without the family's file.
local FRAMING = tables.merge(framing.KIND)
FRAMING.default = nil

---@param definition rfid.FamilyDefinition
---@param edition string? Differs whenever the definition does.
---@return rfid.Family
return function(definition, edition)
  local simulated = definition.simulator and definition or stand_in(definition)
  return {
    definition = definition,
    codec = "stream",
    tcp_port = definition.tcp_port,
    baud = definition.baud,
    options = tables.merge(definition.options, device_options.KEYBOARD, { framing = FRAMING }),
    check_options = definition.check_options,
    new = function(session)
      return Driver.new(session, session.sim and simulated or definition)
    end,
    adapt = function(place, resolved)
      place.link.edition = edition -- so that a reload after an edit makes a new device
      resolved.framing = place.simulated and simulated.framing
        or resolved.framing
        or definition.framing
    end,
    sim_options = function(resolved)
      local matching = {}
      for name in pairs(definition.options) do
        matching[name] = resolved[name]
      end
      return matching
    end,
  }
end
