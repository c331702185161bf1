---Internal. What plays a family that has no simulator, at both ends of the link: its tags come and
---go, and it can do nothing else.

---@param definition rfid.FamilyDefinition
---@return rfid.FamilyDefinition
return function(definition)
  local strength = definition.strength
  return {
    is_stand_in = true,
    framing = {},
    points = definition.points,
    options = definition.options,
    strength = strength,
    message = function(_, data)
      local id, antenna, rssi = data:match "^(%x+) (%d+) (%S+)$"
      if not id then return nil, "no tag" end
      antenna, rssi = tonumber(antenna), strength == "rssi" and tonumber(rssi) or nil
      return { { id = id, antenna = antenna, rssi = rssi, point = definition.points[antenna] } }
    end,
    simulator = {
      options = {},
      report = function(_, tag)
        return ("%s %d %.1f\n"):format(tag.id, tag.antenna, tag.rssi)
      end,
    },
  }
end
