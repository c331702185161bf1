local bench = require "bench"
local checksum = require "rfid.checksum"

local DIGITS = "123456789" -- what catalogues give each CRC's check value for

describe("rfid.checksum", function()
  it("gives the check value of each name", function()
    for name, value in pairs {
      xor = 0x31,
      sum = 0xDD,
      LRC = 0x23,
      ["CRC-8"] = 0xF4,
      ["crc-8/maxim"] = 0xA1,
      arc = 0xBB3D,
      ["CRC-16/MODBUS"] = 0x4B37,
      ccitt_false = 0x29B1,
      xmodem = 0x31C3,
      kermit = 0x2189,
      mcrf4xx = 0x6F91,
      genibus = 0xD64E,
      ["X-25"] = 0x906E,
      crc32 = 0xCBF43926,
    } do
      assert.equal(value, checksum.of(name, DIGITS), name)
    end
  end)

  it("takes parameters, of any width", function()
    assert.equal(0x00, checksum.of({ width = 5, poly = 0x09, init = 0x09 }, DIGITS)) -- EPC-C1G2
    assert.equal(0x21CF02, checksum.of({ width = 24, poly = 0x864CFB, init = 0xB704CE }, DIGITS))
    local riello = { width = 16, poly = 0x1021, init = 0xB2AA, reflected = true }
    assert.equal(0x63D0, checksum.of(riello, DIGITS))
    assert.equal(0x1DD, checksum.of({ method = "sum", width = 16 }, DIGITS))
  end)

  it("gives bytes in the usual order, or in another", function()
    assert.equal("\x37\x4B", checksum.bytes("modbus", DIGITS))
    assert.equal("\x4B\x37", checksum.bytes("modbus", DIGITS, "big"))
    assert.equal("\x31\xC3", checksum.bytes("xmodem", DIGITS))
  end)

  it("names a mistake", function()
    bench.raises('did you mean "modbus"', checksum.of, "modbsu", "")
    bench.raises("not bit-reversed", checksum.of, { width = 16, poly = 0x8408 }, "")
    bench.raises("must fit in 8 bits", checksum.of, { width = 8, poly = 0x107 }, "")
    bench.raises("the data must be a string", checksum.of, "xor", 5)
  end)
end)
