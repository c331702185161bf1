local bench = require "bench"
local epc = require "rfid.epc"

local SCHEMES = "sgtin-96 sgtin-198 sscc-96 sgln-96 sgln-195 grai-96 grai-170 giai-96 giai-202 "
  .. "gsrn-96 gdti-96 gid-96 "

local function refusal(result, err)
  assert.is_nil(result)
  return tostring(err)
end

describe("the outside vectors", function()
  it("pass both ways, and those of other schemes are refused", function()
    local folder = os.getenv "TAGLOOM_VECTORS" or pending "TAGLOOM_VECTORS is not set"
    local count = 0
    for line in io.lines(folder .. "/epc.tsv") do
      local hex, uri, scheme = line:match "^(%x+)\t(urn:epc:tag:([^:]+):%S+)"
      if hex and SCHEMES:find(scheme .. " ", 1, true) then
        count = count + 1
        assert.equal(uri, bench.succeeds(epc.decode(hex)).tag_uri)
        assert.equal(hex, bench.succeeds(epc.encode(uri)))
      elseif hex then
        assert.matches("no GS1 EPC", refusal(epc.decode(hex)))
      end
    end
    assert.is_true(count >= 20)
  end)
end)

describe("decode", function()
  it("gives an SGTIN's fields", function()
    assert.same({
      scheme = "sgtin-96",
      uri = "urn:epc:id:sgtin:0614141.812345.6789",
      tag_uri = "urn:epc:tag:sgtin-96:3.0614141.812345.6789",
      filter = 3,
      company_prefix = "0614141",
      item_reference = "812345",
      gtin = "80614141123458",
      serial = "6789",
    }, epc.decode "3074257b f7194e40 00001a85")
  end)

  for uri, key in pairs {
    ["sscc-96:3.0614141.1234567890"] = { "sscc", "106141412345678908" },
    ["sgln-96:3.0614141.12345.5678"] = { "gln", "0614141123452" },
    ["grai-170:3.0614141.12345.32a%2Fb"] = { "grai", "0061414112345232a/b" },
    ["giai-96:3.0614141.5678"] = { "giai", "06141415678" },
    ["gsrn-96:3.0614141.1234567890"] = { "gsrn", "061414112345678902" },
    ["gdti-96:3.0614141.12345.5678"] = { "gdti", "06141411234525678" },
    ["sgtin-96:1.4012345.000005.0"] = { "gtin", "04012345000054" },
    ["sgtin-96:1.0614141.000008.0"] = { "gtin", "00614141000081" },
    ["sgtin-96:1.0614141.000005.0"] = { "gtin", "00614141000050" },
  } do
    it("and encode agree on the key of " .. uri, function()
      local hex = bench.succeeds(epc.encode("urn:epc:tag:" .. uri))
      local decoded = epc.decode(hex)
      assert.equal(key[2], decoded[key[1]])
      local fields = { scheme = decoded.scheme, filter = decoded.filter, company_digits = 7 }
      fields[key[1]], fields.extension = key[2], decoded.extension
      fields.serial = key[1] == "gtin" and 0 or nil
      assert.equal(hex, bench.succeeds(epc.encode(fields)))
    end)
  end

  it("refuses what is not GS1's, or is cut short", function()
    assert.matches("header", refusal(epc.decode "E20000000000000000000001"))
    assert.matches("header", refusal(epc.decode ""))
    assert.matches("cut short", refusal(epc.decode "3074257BF7194E40"))
    assert.matches("partition", refusal(epc.decode "307C257BF7194E4000001A85"))
    assert.matches("company prefix", refusal(epc.decode "3077FFFFFC194E4000001A85"))
    assert.matches("goes on", refusal(epc.decode "3074257BF7194E4000001A850001"))
    assert.matches("hex digits", refusal(epc.decode "hello"))
  end)

  it("never raises, and whatever it accepts encodes back to the same id", function()
    math.randomseed(1)
    local headers, accepted =
      { 0x30, 0x31, 0x32, 0x33, 0x34, 0x35, 0x36, 0x37, 0x38, 0x39, 0x2C, 0x2D }, 0
    for _ = 1, 20000 do
      local digits = { ("%02X"):format(headers[math.random(#headers)]) }
      for index = 2, ({ 12, 12, 22, 26, math.random(30) })[math.random(5)] do
        digits[index] = ("%02X"):format(
          math.random(3) == 1 and index < 14 and math.random(0, 255) or 0
        )
      end
      local hex = table.concat(digits)
      local decoded = epc.decode(hex)
      epc.decode(hex, 0x0100)
      if decoded then
        accepted = accepted + 1
        assert(epc.encode(decoded.tag_uri):gsub("0*$", "") == hex:gsub("0*$", ""), hex)
      end
    end
    assert.is_true(accepted > 1000)
  end)
end)

describe("encode", function()
  local CHARACTERS = "!\"%&'()*+,-./09:;<=>?AZ_az"

  local function digits(count)
    return (
      ("x"):rep(count):gsub(".", function()
        return math.random(3) == 1 and 0 or math.random(0, 9)
      end)
    )
  end
  local function number(bits)
    return tostring(({ 0, (1 << bits) - 1, math.random(0, (1 << bits) - 1) })[math.random(3)])
  end
  local function characters(most)
    return (
      ("x"):rep(math.random(2) == 1 and most or math.random(most)):gsub(".", function()
        local place = math.random(#CHARACTERS)
        return (
          CHARACTERS:sub(place, place):gsub('["%%&/<>?]', function(character)
            return ("%%%02X"):format(character:byte())
          end)
        )
      end)
    )
  end

  it("round-trips every scheme over every partition", function()
    math.randomseed(2)
    for _ = 1, 30 do
      for size = 6, 12 do
        for scheme, rest in pairs {
          ["sgtin-96"] = { digits(13 - size), number(38) },
          ["sgtin-198"] = { digits(13 - size), characters(20) },
          ["sscc-96"] = { digits(17 - size) },
          ["sgln-96"] = { digits(12 - size), number(41) },
          ["sgln-195"] = { digits(12 - size), characters(20) },
          ["grai-96"] = { digits(12 - size), number(38) },
          ["grai-170"] = { digits(12 - size), characters(16) },
          ["giai-96"] = { number(({ 62, 58, 55, 52, 48, 45, 42 })[size - 5]) },
          ["giai-202"] = { characters(30 - size) },
          ["gsrn-96"] = { digits(17 - size) },
          ["gdti-96"] = { digits(12 - size), number(41) },
        } do
          local body = ("%d.%s.%s"):format(math.random(0, 7), digits(size), table.concat(rest, "."))
          local uri = ("urn:epc:tag:%s:%s"):format(scheme, body)
          local hex = bench.succeeds(epc.encode(uri))
          assert.equal((tonumber(scheme:match "%d+") + 15) // 16 * 4, #hex)
          assert.equal(uri, bench.succeeds(epc.decode(hex)).tag_uri)
          assert.equal(hex, bench.succeeds(epc.encode(epc.decode(hex))))
        end
      end
      local uri = ("urn:epc:tag:gid-96:%s.%s.%s"):format(number(28), number(24), number(36))
      assert.equal(uri, epc.decode((epc.encode(uri))).tag_uri)
    end
  end)

  it("takes a GTIN of 8, 12 or 13 digits", function()
    for short, full in pairs {
      ["96385074"] = "00000096385074",
      ["614141000050"] = "00614141000050",
      ["4012345000054"] = "04012345000054",
    } do
      local hex = epc.encode { scheme = "sgtin-96", gtin = short, company_digits = 8, serial = 1 }
      assert.equal(full, epc.decode(hex).gtin)
    end
  end)

  for complaint, source in pairs {
    ["without leading zeros"] = "urn:epc:tag:sgtin-96:3.0614141.812345.007",
    ["up to 274877906943"] = "urn:epc:tag:sgtin-96:3.0614141.812345.274877906944",
    ["item_reference must be 6 digits"] = "urn:epc:tag:sgtin-96:3.0614141.81234.1",
    ["filter must be"] = "urn:epc:tag:sgtin-96:8.0614141.812345.1",
    ["must be escaped"] = "urn:epc:tag:sgtin-198:3.0614141.812345.a/b",
    ["GS1's characters"] = "urn:epc:tag:sgtin-198:3.0614141.812345.a%20b",
    ["starts like urn:epc:tag"] = "urn:epc:id:sgtin:0614141.812345.1",
    ["unknown scheme"] = "urn:epc:tag:sgtin-64:1.2.3",
    ["wrong check digit"] = { scheme = "sgtin-96", gtin = "80614141123459", company_digits = 7 },
    ["needs company_prefix"] = { scheme = "sgtin-96", gtin = "80614141123458", serial = 1 },
    ["serial is missing"] = { scheme = "sgtin-96", gtin = "80614141123458", company_digits = 7 },
  } do
    it("refuses: " .. complaint, function()
      assert.matches(complaint, refusal(epc.encode(source)), 1, true)
    end)
  end
end)

describe("an ISO identifier", function()
  local TEXT = "37SUN12345678999755512300FFFAS+123456"
  local HEX = "CF74D53B1CB3D35DB7E39E79DF5D75C72CF0C06186053AF1CB3D35DA1820"

  it("goes both ways", function()
    assert.same({ HEX, 0x79A1 }, { epc.encode { scheme = "iso", text = TEXT, afi = 0xA1 } })
    assert.same({ scheme = "iso", text = TEXT, afi = 0xA1 }, epc.decode(HEX, 0x79A1))
    assert.equal(TEXT, epc.decode({ id = HEX, pc = 0x79A1 }).text)
    assert.is_nil(epc.decode(HEX, 0x7800))
    assert.matches("lower case", refusal(epc.encode { scheme = "iso", text = "abc", afi = 0 }))
  end)

  it("is not taken for GS1's when its first byte looks like a header", function()
    assert.not_equal("sgtin-96", (epc.decode("3074257BF7194E4000001A85", 0x31A1) or {}).scheme)
  end)

  bench.each_family(function(open)
    it("is written with its AFI, and read as what it is", function()
      local reader, sim = open(nil, "write_id")
      sim:place(sim:make_id(1))
      bench.succeeds(reader:write_id(sim:make_id(1), HEX, { afi = 0xA1 }))
      assert.equal(TEXT, epc.decode(reader:inventory()[1]).text)
      bench.succeeds(reader:write_id(HEX, sim:make_id(1), { afi = false }))
      assert.equal("sgtin-96", epc.decode(reader:inventory()[1]).scheme)
    end)
  end)
end)

describe("what contradicts itself", function()
  it("is refused", function()
    assert.is_nil((epc.decode("CF74D53B1CB3D35DB7E39E79", 0x79A1)))
    local fields = epc.decode "3074257BF7194E4000001A85"
    fields.item_reference = "812346"
    assert.matches("does not have that item_reference", select(2, epc.encode(fields)).message)
  end)
end)
