local bench = require "bench"
local epc = require "rfid.epc"

local function refusal(result, err)
  assert.is_nil(result)
  return tostring(err)
end

describe("decode", function()
  it("gives an SGTIN's fields", function()
    assert.same({
      scheme = "sgtin-96",
      uri = "urn:epc:id:sgtin:0614141.812345.6789",
      tag_uri = "urn:epc:tag:sgtin-96:3.0614141.812345.6789",
      element_string = "(01)80614141123458(21)6789",
      digital_link = "https://id.gs1.org/01/80614141123458/21/6789",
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
    ["gsrnp-96:3.0614141.1234567890"] = { "gsrnp", "061414112345678902" },
    ["sgcn-96:3.4012345.67890.04711"] = { "sgcn", "401234567890104711" },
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
      fields.company_prefix = key[1] == "grai" and "0614141" or nil -- both of its forms fit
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
    local accepted = 0
    for _ = 1, 20000 do
      local digits = { ("%02X"):format(math.random(0x2C, 0x41)) }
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
          ["gdti-113"] = { digits(12 - size), digits(math.random(17)) },
          ["gdti-174"] = { digits(12 - size), characters(17) },
          ["gsrnp-96"] = { digits(17 - size) },
          ["sgcn-96"] = { digits(12 - size), digits(math.random(12)) },
          ["itip-110"] = { digits(13 - size), digits(2), digits(2), number(38) },
          ["itip-212"] = { digits(13 - size), digits(2), digits(2), characters(20) },
          ["cpi-96"] = { number(3 * (15 - size)), number(31) },
          ["cpi-var"] = { digits(math.random(26 - size)) .. "%23%2F-Z", number(39) },
        } do
          local body = ("%d.%s.%s"):format(math.random(0, 7), digits(size), table.concat(rest, "."))
          local uri = ("urn:epc:tag:%s:%s"):format(scheme, body)
          local hex = bench.succeeds(epc.encode(uri))
          local decoded, bits = bench.succeeds(epc.decode(hex)), scheme:match "%d+"
          if bits then assert.equal((tonumber(bits) + 15) // 16 * 4, #hex) end
          assert.equal(uri, decoded.tag_uri)
          assert.equal(hex, bench.succeeds(epc.encode(decoded)))
          local form = math.random(2) == 1 and "element_string" or "digital_link"
          local source = { scheme = scheme, filter = decoded.filter, company_digits = size }
          source[form] = decoded[form]
          local again = epc.decode(bench.succeeds(epc.encode(source)))
          assert.equal(decoded[form], again[form])
          if not (decoded.gtin or decoded.itip or ""):find "^%d00000" then
            assert.same(decoded, again)
          end
          assert.equal(epc.keys(hex)[2], epc.key(decoded.uri))
          assert.equal(epc.keys(hex)[2], epc.keys((epc.encode(decoded[form])))[2])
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
    ["no room for (10)"] = { scheme = "sgtin-96", element_string = "(01)80614141123458(10)A" },
    ["it has no (00)"] = { scheme = "sscc+", element_string = "(01)80614141123458" },
    ["needs a date"] = { scheme = "dsgtin+", gtin = "80614141123458", serial = 1 },
    ["(17) is not a valid date"] = { scheme = "sscc+", sscc = "00", data = { ["17"] = "270230" } },
    ["(00) is there twice"] = { scheme = "sscc+", sscc = "00", data = { ["00"] = ("0"):rep(18) } },
    ["at most 496"] = "(01)80614141123458(21)1(91)" .. ("!"):rep(60),
    ["sgtin+: serial is missing"] = "(01)80614141123458",
    ["no key that a tag can carry"] = "(10)LOT",
    ["no element string"] = "hello",
    ["has no tag URI"] = "urn:epc:tag:sgtin+:1",
    ["without I and O"] = "urn:epc:tag:usdod-96:0.2I194.1",
    ["filter must be 0 to 63"] = "urn:epc:tag:adi-var:64.W81X9C..1",
    ["a # in front"] = "urn:epc:tag:adi-var:0.W81X9C..1%23",
    ["needs company_prefix"] = { scheme = "sgtin-96", gtin = "80614141123458", serial = 1 },
    ["serial is missing"] = { scheme = "sgtin-96", gtin = "80614141123458", company_digits = 7 },
  } do
    it("refuses: " .. complaint, function()
      assert.matches(complaint, refusal(epc.encode(source)), 1, true)
    end)
  end
end)

describe("a short GTIN", function()
  local function uri_of(gtin, more)
    local source = more or { company_digits = 7 }
    source.scheme, source.gtin, source.serial = "sgtin-96", gtin, 1
    local id, err = epc.encode(source)
    return id and epc.decode(id).uri or err.message
  end

  it("is expanded if it is a UPC-E, and refused if it could be either", function()
    assert.equal("urn:epc:id:sgtin:0042100.000526.1", uri_of "04252614")
    assert.matches("UPC-E for 00012345000065", uri_of "01234565", 1, true)
    assert.matches("UPC-E for 00012345000065", uri_of "1234565", 1, true)
  end)

  it("has one EPC if it is a GTIN-8", function()
    local right = "urn:epc:id:sgtin:00000605.07342.1"
    assert.same({ right, right }, { uri_of "60573421", uri_of("00000060573421", {}) })
    assert.matches("that company_prefix", uri_of("60573421", { company_prefix = "0000060" }))
  end)
end)

describe("a GRAI", function()
  it("is taken in both forms, and never as another company's", function()
    local refused = {}
    for serial = 1, 200 do
      local uri = "urn:epc:id:grai:0614141.12345." .. serial
      for _, start in ipairs { "0614141123452", "00614141123452" } do
        local source = { scheme = "grai-96", grai = start .. serial, company_digits = 7 }
        local id, err = epc.encode(source)
        assert(id and epc.decode(id).uri == uri or err.message:find "could be the key")
        refused[start] = (refused[start] or 0) + (id and 0 or 1)
        source.company_prefix = "0614141"
        assert.equal(uri, epc.decode(bench.succeeds(epc.encode(source))).uri)
      end
      local key = "0614141123452" .. serial
      local id = epc.encode { scheme = "grai-96", grai_key = key, company_digits = 7 }
      assert.same({ key, "0" .. key }, { epc.decode(id).grai_key, epc.decode(id).grai })
    end
    -- 0061414112345 happens to be a sound key too.
    assert.same({ ["0614141123452"] = 11, ["00614141123452"] = 200 }, refused)
    for _, grai in ipairs { "401234500001677", "0401234500001677" } do
      local id = bench.succeeds(epc.encode { scheme = "grai-96", grai = grai, company_digits = 7 })
      assert.equal("urn:epc:id:grai:4012345.00001.77", epc.decode(id).uri)
    end
  end)

  it("can still be changed in a decoded table", function()
    local fields = epc.decode "33B4257BF40C0E4000000190"
    fields.grai, fields.asset_type, fields.serial = nil, "99999", 7
    assert.equal("urn:epc:id:grai:0614141.99999.7", epc.decode((epc.encode(fields))).uri)
  end)
end)

describe("a + scheme", function()
  local CODE = "(01)09506000134352(21)77(17)271231(10)LOT/42"

  it("gives its key and its added data", function()
    assert.same({
      scheme = "sgtin+",
      filter = 0,
      gtin = "09506000134352",
      serial = "77",
      data = { ["10"] = "LOT/42", ["17"] = "271231" },
      uri = "https://id.gs1.org/01/09506000134352/21/77",
      element_string = CODE,
      digital_link = "https://id.gs1.org/01/09506000134352/10/LOT%2F42/21/77?17=271231",
    }, epc.decode((epc.encode(CODE))))
  end)

  it("keeps the date that a DSGTIN+ has in front", function()
    local id = epc.encode { scheme = "dsgtin+", element_string = CODE .. "(11)260101" }
    assert.equal("17", epc.decode(id).date_ai)
    assert.equal(id, epc.encode(epc.decode(id)))
  end)

  it("never raises for a damaged id, and what it accepts says the same when encoded", function()
    math.randomseed(4)
    local accepted = 0
    for _, code in ipairs {
      CODE .. "(7007)271201271231(8008)27123123(4307)DE(3103)000500(30)12",
      "(8004)0614141AB-C.D:EFG(7258)1/3(4330)001234-",
      "(414)0614141123452(254)a",
      "(255)401234567890104711(4321)1",
    } do
      local id = bench.succeeds(epc.encode(code))
      assert.equal(code, epc.decode(id).element_string)
      for _ = 1, 500 do
        local place = math.random(2, #id)
        local damaged = id:sub(1, place - 1)
          .. ("%X"):format(math.random(0, 15))
          .. id:sub(place + 1)
        local decoded = epc.decode(damaged:sub(1, math.random(4) == 1 and place // 2 * 2 or -1))
        if decoded then
          accepted = accepted + 1
          assert.same(decoded.data, epc.decode(bench.succeeds(epc.encode(decoded))).data)
        end
      end
    end
    assert.is_true(accepted > 100)
    assert.matches("check digit", refusal(epc.decode "F7309506000134353011"))
    assert.matches("cut short", refusal(epc.decode "F730950600013435214156A9"))
  end)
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

  bench.each_family(function(open, family)
    it("is written with its AFI, and read as what it is", function()
      local reader, sim = open(nil, "write_id")
      local tag, text, hex = sim:place(sim:make_id(1)), TEXT, HEX
      if family == "m100" then -- which cannot single out so long an id
        bench.fails("range", reader:write_id(tag.id, HEX, { afi = 0xA1 }))
        assert.equal(0, tag.changes)
        text = TEXT:sub(1, 30)
        hex = epc.encode { scheme = "iso", text = text, afi = 0xA1 }
      end
      bench.succeeds(reader:write_id(sim:make_id(1), hex, { afi = 0xA1 }))
      assert.equal(text, epc.decode(reader:inventory()[1]).text)
      bench.succeeds(reader:write_id(hex, sim:make_id(1), { afi = false }))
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
