-- The forms in which an id can be written, in calls, options and filters.
local bench = require "bench"
local epc = require "rfid.epc"
local station = require "rfid.station"
local tags = require "tagloom.display.tags"

local ID, GTIN = "3074257BF7194E4000001A85", "80614141123458"
local TAG_URI = "urn:epc:tag:sgtin-96:3.0614141.812345.6789"
local PURE_URI = "urn:epc:id:sgtin:0614141.812345.6789"
local IDENTITY = "(01)80614141123458(21)6789"
local OPAQUE = "E28011700000020F12345678"
-- With a PC word in front it is an SGTIN too, since it ends in zeros.
local SSCC = "3154257BF4499602D2000000"

local function passes(filter, id)
  return station.argument("filter", filter, "filter") { id = id }
end

describe("an id", function()
  it("may have 0x in front, or be a tag URI", function()
    local reader = bench.open("caen+sim://", { filter = "0x3074" })
    reader.sim:place(TAG_URI, { user = "OK" })
    for _, written in ipairs { "0x" .. ID, "0X" .. ID:lower(), TAG_URI } do
      assert.equal("OK", reader:read(written, { length = 2 }))
      assert.equal(ID, station.argument("id", written, "id"))
      assert.equal(ID, epc.key(written))
      assert.equal(GTIN, epc.decode(written).gtin)
      assert.is_true(passes(written, ID) and passes({ id = written }, ID))
    end
    bench.raises("starts like urn:epc:tag", reader.read, reader, PURE_URI, { length = 2 })
    bench.raises("filter must be 0 to 7", station.argument, "id", TAG_URI:gsub(":3", ":8"), "id")
    bench.raises("must be an id", station.argument, "id", "0x", "id")
  end)
end)

describe("an identity", function()
  local SAME = {
    ID,
    epc.encode "urn:epc:tag:sgtin-198:1.061414112.8345.6789",
    epc.encode(IDENTITY .. "(10)LOT"),
    epc.encode { scheme = "dsgtin+", element_string = IDENTITY .. "(17)271231" },
  }

  it("matches its tag in any scheme, and no other serial", function()
    for _, filter in ipairs {
      PURE_URI,
      { id = PURE_URI },
      { gtin = GTIN, serial = 6789 },
      IDENTITY .. "(10)OTHER",
      "https://example.com/01/" .. GTIN .. "/21/6789",
    } do
      for _, id in ipairs(SAME) do
        assert.is_true(passes(filter, id) and passes({ gtin = GTIN }, id))
        assert.same({ id, IDENTITY }, epc.keys { id = id })
      end
      assert.is_false(passes(filter, "3074257BF7194E4000001A86") or passes(filter, OPAQUE))
    end
    assert.is_true(passes("urn:epc:id:gid:95100000.12345.400", "355AB1C60003039000000190"))
    assert.same({ OPAQUE }, epc.keys(OPAQUE))
  end)

  it("is refused if it names no one tag", function()
    for written, cause in pairs {
      ["(01)" .. GTIN] = "no serial",
      ["(01)80614141123459(21)1"] = "check digit",
      ["urn:epc:id:sgtin:0614141.81234.1"] = "must be 6 digits",
      ["urn:epc:id:sgttin:1"] = 'did you mean "sgtin"',
      ["https://example.com"] = "no element string",
    } do
      assert.matches(cause, select(2, epc.key(written)), 1, true)
      bench.raises(cause, passes, written, ID)
    end
    bench.raises("serial must be", passes, { gtin = GTIN, serial = "a b" }, ID)
  end)
end)

describe("an id with its PC word in front", function()
  it("is named as such by decode and by key", function()
    for _, id in ipairs { ID, SSCC, "3074257BF7194E4000010000", OPAQUE, ("0"):rep(24) } do
      for _, pc in ipairs { "3000", "3400" } do
        assert.matches("is probably " .. id, select(2, epc.decode(pc .. id)).message)
      end
    end
    assert.matches(
      "PC word 3000 in front: the id is probably " .. ID,
      select(2, epc.key("3000" .. ID))
    )
    assert.same({ "3000" .. OPAQUE, nil, OPAQUE }, { epc.key("3000" .. OPAQUE) })
  end)

  it("finds its tag in a filter", function()
    for id, pc in pairs { [ID] = "3000", [OPAQUE] = "3400", ["CF74D53B1CB3D35D"] = "21A1" } do
      assert.is_true(passes(pc .. id, id) and passes({ id = pc .. id }, id))
    end
    bench.open("caen+sim://", { filter = "3000" .. ID })
    assert.is_truthy(bench.logged "PC word 3000 in front")
  end)

  it("reaches no tag in a call, and is not written to one", function()
    local reader = bench.open "caen+sim://"
    local tag = reader.sim:place(ID)
    local err = bench.fails("no_tag", reader:write("3000" .. ID, { data = "NO" }))
    assert.matches("is probably " .. ID, err.message)
    bench.raises("PC word 3000", reader.write_id, reader, ID, "3000" .. SSCC)
    assert.equal(0, tag.changes)
  end)

  it("is not confused with a real id that starts like one", function()
    local reader = bench.open "caen+sim://"
    for _, id in ipairs { "3000" .. OPAQUE, "3000" .. ID } do
      reader.sim:place(id, { user = "OK" })
      assert.equal("OK", reader:read(id, { length = 2 }))
      assert.is_true(passes({ id = id }, id))
    end
    local gsrn, padded = "2D14257BF4499602D2000000", "30003932449F0040000000010000"
    assert.same({ gsrn }, { (epc.key(gsrn)) })
    assert.is_false(passes(gsrn, gsrn:sub(5)))
    assert.equal("sgtin-96", epc.decode(ID .. "0000").scheme)
    assert.equal("sscc-96", epc.decode(SSCC .. "0000").scheme)
    assert.equal("sgtin-96", epc.decode({ id = padded, reader = "dock" }).scheme)
  end)
end)

describe("the meaning that is shown for an id", function()
  it("is its text, if it is ASCII", function()
    for id, meaning in pairs {
      ["50414C4C45542D3030343700"] = "PALLET-0047",
      ["00000000424F582031202020"] = "BOX 1",
      ["303132333435363738393031"] = "012345678901 or "
        .. epc.decode("303132333435363738393031").uri:sub(12),
      ["50414C4C45541B3030343700"] = "",
      ["000000000000000000000041"] = "",
      ["41424344"] = "",
      [epc.encode(IDENTITY)] = IDENTITY,
    } do
      assert.equal(meaning, tags.meaning { id = id })
    end
  end)
end)
