local bench = require "bench"
local layout = require "rfid.layout"
local rfid = require "rfid"

local RECORD = layout.new {
  { "lot", "text", 6 },
  { "count", "u16" },
  { "serial", "u24le" },
  { "offset", "i8" },
  { "order", "bcd", 3 },
  { "made", "date" },
  { "flags", "bytes", 1 },
  crc = true,
  offset = 3,
}
local VALUES = {
  lot = "L-42",
  count = 258,
  serial = 0x030201,
  offset = -2,
  order = 12345,
  made = "2024-02-29",
  flags = "\7",
}

local function changed(name, value)
  local values = { [name] = value }
  for key, old in pairs(VALUES) do
    values[key] = key == name and value or old
  end
  return values
end

describe("a layout", function()
  it("puts each field where and how it says", function()
    local bytes = RECORD:encode(VALUES)
    assert.equal(
      "4C2D34320000" .. "0102" .. "010203" .. "FE" .. "012345" .. "20240229" .. "07",
      rfid.hex(bytes:sub(1, -3))
    )
    assert.equal(22, RECORD.size)
    assert.same(VALUES, RECORD:decode(bytes))
  end)

  it("has the standard CRCs", function()
    for crc, expected in pairs { crc16 = "29B1", crc32 = "CBF43926" } do
      local bytes = layout.new({ { "t", "text", 9 }, crc = crc }):encode { t = "123456789" }
      assert.equal(expected, rfid.hex(bytes:sub(10)))
    end
  end)

  it("notices a write that was torn at any byte, and blank memory", function()
    local old = RECORD:encode(VALUES)
    local new = RECORD:encode {
      lot = "M",
      count = 1,
      serial = 2,
      offset = 3,
      order = 4,
      made = 0,
      flags = "\1",
    }
    for torn = 1, #new - 1 do
      assert.is_false(
        bench.fails("verify_failed", RECORD:decode(new:sub(1, torn) .. old:sub(torn + 1))).blank
      )
    end
    assert.is_true(bench.fails("verify_failed", RECORD:decode(("\0"):rep(22))).blank)
    bench.fails("range", RECORD:decode "short")
  end)

  it("never cuts a value to fit", function()
    for name, value in pairs {
      lot = "1234567",
      count = 65536,
      offset = -129,
      order = 1234567,
      made = "2023-02-29",
      flags = "",
    } do
      bench.raises("the field " .. name .. " must be", RECORD.encode, RECORD, changed(name, value))
    end
    bench.raises("must be a whole number", RECORD.encode, RECORD, changed("count", 1.5))
    bench.raises("the field lot is missing", RECORD.encode, RECORD, {})
    bench.raises('did you mean "count"', RECORD.encode, RECORD, changed("cuont", 1))
  end)

  it("refuses a declaration that makes no sense", function()
    bench.raises('unknown type "u12"', layout.new, { { "a", "u12" } })
    bench.raises("the size of a is missing", layout.new, { { "a", "text" } })
    bench.raises("takes no size", layout.new, { { "a", "u8", 2 } })
    bench.raises("there twice", layout.new, { { "a", "u8" }, { "a", "u8" } })
    bench.raises('did you mean "crc"', layout.new, { { "a", "u8" }, CRC = true })
  end)

  bench.each_family(function(open)
    it("is written and read, and a torn write shows", function()
      local reader, sim = open(nil, "write")
      local tag = sim:place(sim:make_id(1))
      assert.is_true(RECORD:write(reader, tag.id, VALUES))
      assert.same(VALUES, RECORD:read(reader, tag.id))
      assert.equal("\0\0\0L-42", tag:memory("user"):sub(1, 7))
      -- A reader that writes page by page gets one page in before the tag leaves.
      sim:fault("leave_mid_write", { after = reader:can "lock_pages" and 1 or 0 })
      bench.fails("uncertain", RECORD:write(reader, tag.id, changed("lot", "other")))
      sim:place(tag)
      bench.fails("verify_failed", RECORD:read(reader, tag.id))
    end)
  end)
end)
