-- tagloom test plc_test.lua
local rfid = require "rfid"
local test = require "rfid.test"

local CARRIER = "300833B2DDD9014000000001"
local WRITE, USER_BANK, NO_TAG = 2, 3, 1

local function input(plc, address)
  return plc:read("input_registers", address)[1]
end

-- Asks for `data` to be written, as docs/plant/plc.md says, and returns the result.
local function write(plc, sequence, id, data)
  local layout, id_bytes = ">I2 I2 I2 I2 I2 I2 I2 I2 c64 c32 c128", rfid.unhex(id)
  local bytes =
    layout:pack(sequence, 1, WRITE, USER_BANK, 0, #data, #id_bytes, 0, id_bytes, "", data)
  plc:write("holding_registers", 0, { table.unpack({ (">I2"):rep(120):unpack(bytes) }, 1, 120) })
  test.wait_until(function()
    return input(plc, 38) == sequence
  end)
  return input(plc, 40)
end

test("the PLC sees the carrier, and that it has left", function()
  test.load "../plc.lua"
  local cell, plc = test.reader "cell", test.reader "cell_plc"

  cell:place(CARRIER)
  test.wait(1)
  test.equal(plc:read("input_registers", 1, 5), { 1, 1, 12, 0x3008, 0x33B2 })
  cell:clear()
  test.wait(3)
  test.equal(plc:read("input_registers", 1, 5), { 1, 0, 0, 0, 0 })
end)

test("the PLC writes to the carrier, and to no other tag", function()
  test.load "../plc.lua"
  local cell, plc = test.reader "cell", test.reader "cell_plc"

  local carrier = cell:place(CARRIER)
  test.equal(write(plc, 1, CARRIER, "LOT-42"), 0)
  test.expect_memory(carrier, "LOT-42")

  cell:clear()
  local other = cell:place "300833B2DDD9014000000002"
  test.equal(write(plc, 2, CARRIER, "LOT-43"), NO_TAG)
  test.expect_memory(other, "\0\0\0\0\0\0")
end)
