-- tagloom test portal_test.lua
local test = require "rfid.test"

local BOX = "3074257BF7194E4000001A85"

-- A box is driven along x at 1.5 m/s, and breaks the light barrier 6 s later.
local function drive(door, path)
  door:place(BOX, { path = path })
  test.wait(5.5)
  door:set_input("barrier", true)
  test.wait(1)
  door:set_input("barrier", false)
  test.wait(16)
end

test("a box that goes through gets green, and the shelf is left out", function()
  test.load "../portal.lua"
  local door = test.reader "door"
  door:place(door:make_id(1), { at = { -3, 2 } })

  drive(door, { { -9, 0, time = 0 }, { 9, 0, time = 12 } })

  test.equal(test.printed("forward\t" .. BOX), 1)
  test.equal(test.printed "good load\t1 passed", 1)
  test.equal(door:pulses "green", 1)
end)

test("a box that turns back in the door gets red", function()
  test.load "../portal.lua"
  local door = test.reader "door"

  drive(door, { { -9, 0, time = 0 }, { 1, 0, time = 6 }, { -9, 0, time = 12 } })

  test.equal(test.printed(BOX), 0)
  test.equal(door:pulses "green", 0)
  test.equal(door:pulses "red", 1)
end)

test("a reload in the middle of a passage loses nothing", function()
  test.load "../portal.lua"
  local door = test.reader "door"

  door:place(BOX, { path = { { 9, 0, time = 0 }, { -9, 0, time = 12 } } })
  test.wait(6)
  test.reload()
  test.wait(16)

  test.equal(test.printed(BOX), 1)
  test.equal(test.printed("backward\t" .. BOX), 1)
end)
