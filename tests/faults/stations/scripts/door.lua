-- A dock door with a light barrier, and the direction of travel past its two antennas.
local rfid = require "rfid"
local trigger = require "rfid.trigger"

local site, scene = rfid.state.site, rfid.state.scene

local door, wires = site:open("a", { all_antennas = true })
local inside = scene.readers[2] and site:open "b"
local from, to = table.unpack(inside and { door, inside } or scene.points)

trigger.window(door, {
  input = wires.start,
  new_only = true,
  ignore = function(tag)
    site:look_up "the window"
    return tag.id:find "^F0"
  end,
  good = wires.good,
  no_read = wires.bad,
}, function(load)
  scene:judge_load(load)
end)

trigger.direction(door, {
  from = from,
  to = to,
  filter = function(tag)
    site:look_up "the direction"
    return not tag.id:find "^F0"
  end,
}, function(passage)
  scene:judge_passage(passage)
end)
