-- tagloom test dock_door_test.lua
local test = require "rfid.test"

local PALLET = "3074257BF7194E4000001A85"

-- A load breaks the light barrier for a second.
local function drive_through(door, id)
  door:set_input("barrier", true)
  if id then door:place(id) end
  test.wait(1)
  door:clear()
  door:set_input("barrier", false)
end

test("a pallet with a tag gets green", function()
  test.load "../dock_door.lua"
  local door = test.reader "door"

  drive_through(door, PALLET)

  door:expect_pulse "green"
  test.expect_printed "urn:epc:id:sgtin:0614141.812345.6789"
end)

test("a pallet without a tag gets red", function()
  test.load "../dock_door.lua"
  local door = test.reader "door"

  drive_through(door)

  door:expect_pulse "red"
  test.equal(door:pulses "green", 0)
end)

test("a tag on a shelf gives no green, on the simulated radio", function()
  test.load("../dock_door.lua", { sim = { door = { radio = true } } })
  local door = test.reader "door"
  door:place(door:make_id(1), { distance = 4.5 }) -- it answers three times in four
  test.wait(600)

  door:set_input("barrier", true)
  test.wait(1)
  door:set_input("barrier", false)

  door:expect_pulse "red"
  test.equal(test.printed "loaded", 0)
end)

test("a pallet is read at any antenna", function()
  test.load "../dock_door.lua"
  local door = test.reader "door"

  door:place(PALLET, { antenna = 4 })
  drive_through(door)

  door:expect_pulse "green"
end)

test("amber is on while a tag is in the door", function()
  test.load "../dock_door.lua"
  local door = test.reader "door"

  door:place(PALLET)
  door:expect_output("amber", true)
  door:remove(PALLET)
  door:expect_output("amber", false)
end)

test("no pallet is lost in ten minutes of poor reads", function()
  test.load "../dock_door.lua"
  local door = test.reader "door"
  door:fault("missed_read", { rate = 0.3 })

  for pallet = 1, 20 do
    drive_through(door, door:make_id(pallet))
    test.wait(29)
  end

  test.equal(door:pulses "green", 20)
  test.equal(door:pulses "red", 0)
end)
