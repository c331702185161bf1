local bench = require "bench"
local gs1 = require "rfid.gs1"

local GTIN, SSCC, GS = "09506000134352", "106141412345678908", "\29"
local FULL = { ["01"] = GTIN, ["17"] = "271231", ["10"] = "LOT/42", ["21"] = "77" }
local SCANNED = "01" .. GTIN .. "1727123110LOT/42" .. GS .. "2177"
local LINK = "https://id.gs1.org/01/" .. GTIN

describe("gs1.parse", function()
  it("gives the same for each form of a code", function()
    for _, text in ipairs {
      SCANNED,
      GS .. SCANNED .. GS,
      SCANNED .. "\r\n",
      SCANNED .. GS .. "01" .. GTIN,
      "]C1" .. SCANNED,
      "]d2" .. SCANNED,
      "]Q3" .. SCANNED,
      "]e0" .. SCANNED,
      "]J1" .. SCANNED,
      "2177" .. GS .. "01" .. GTIN .. GS .. "1727123110LOT/42",
      "(01)" .. GTIN .. "(17)271231(10)LOT/42(21)77",
      "]C1(01) " .. GTIN .. " (17) 271231 (10) LOT/42 (21) 77",
      LINK .. "/10/LOT%2F42/21/77?17=271231",
      "]Q1HTTP://EXAMPLE.COM:81/01/a/01/" .. GTIN .. "/10/LOT%2f42/21/77/?x=%&17=271231#21=1",
      "https://example.com/gtin/9506000134352/lot/LOT%2F42/ser/77?exp=271231;linkType=all",
    } do
      assert.same(FULL, bench.succeeds(gs1.parse(text)), text)
    end
  end)

  it("gives a plain code as a GTIN of 14 digits", function()
    for text, gtin in pairs {
      ["9506000134352"] = GTIN,
      ["]E09506000134352"] = GTIN,
      ["614141000050"] = "00614141000050",
      ["96385074"] = "00000096385074",
      ["12345670"] = "00000012345670",
      ["]E401234565"] = "00000001234565",
      ["]E001234565"] = "00012345000065",
      ["04252614"] = "00042100005264",
      ["]E001234531"] = "00012300000451",
      ["]E001234543"] = "00012340000053",
      ["19506000134359"] = "19506000134359",
      ["]I119506000134359"] = "19506000134359",
    } do
      assert.same({ ["01"] = gtin }, bench.succeeds(gs1.parse(text)), text)
    end
  end)

  it("takes the rarer kinds of value", function()
    for ai, value in pairs {
      ["00"] = SSCC,
      ["10"] = "A(B)(1)",
      ["15"] = "280200",
      ["17"] = "280229",
      ["253"] = "0614141123452",
      ["3103"] = "000500",
      ["4330"] = "001234-",
      ["7007"] = "271201271231",
      ["8003"] = "00614141123452A1",
      ["8007"] = "GB82WEST12345698765432",
      ["8008"] = "271231235959",
      ["8013"] = "1987654Ad4X4bL5ttr2310c2K",
    } do
      assert.same({ [ai] = value }, bench.succeeds(gs1.parse("]C1" .. ai .. value)))
      assert.same({ [ai] = value }, bench.succeeds(gs1.parse("(" .. ai .. ")" .. value)))
    end
    assert.same({ ["21"] = "A(10)B" }, gs1.parse "(21)A\\(10)B")
    assert.equal(GTIN, gs1.parse("1727123101" .. GTIN)["01"])
  end)

  it("names the damage", function()
    for text, cause in pairs {
      ["9506000134353"] = "wrong check digit",
      ["0109506000134353"] = "(01) has a wrong check digit",
      ["010950600013435"] = "(01) has 13 characters",
      ["(01)9506000134352"] = "(01) has 13 characters",
      ["01234565"] = "UPC-E for 00012345000065",
      ["]E404252614"] = "wrong check digit",
      ["]E096385074"] = "no EAN-13",
      ["]C1"] = "no data",
      ["]C1ORDER"] = "character 1",
      ["(17)270229"] = "valid date",
      ["(17)271301"] = "valid date",
      ["(7006)270100"] = "valid date",
      ["(7250)19000229"] = "valid date",
      ["(7003)2701012460"] = "valid time",
      ["(8008)271231235"] = "steps of 2",
      ["(10)A B"] = "0x20",
      ["(10)A#"] = '"#"',
      ["(10)(21)1"] = "(10) has 0 characters",
      ["(8003)10614141123459"] = "start with 0",
      ["(8007)GB83WEST12345698765432"] = "check characters",
      ["(8013)1987654Ad4X4bL5ttr2310c2L"] = "check characters",
      ["(10)A(3106)000001"] = "(3106) is an unknown",
      ["01" .. GTIN .. "10LOT4567890123421SERIAL77"] = "separator missing",
      ["]C1371210LOT"] = "separator missing",
      [SCANNED .. GS .. "2178"] = "(21) is there twice",
      [LINK .. "/21/1?21=2"] = "(21) is there twice",
      [LINK .. "/21"] = "(21) has 0 characters",
      [LINK .. "/21/A/B"] = "its path goes on",
      [LINK .. "/21/A%2"] = "two hex digits",
      [LINK .. "/21/A%00"] = "0x00",
      [LINK .. "?17=271232"] = "valid date",
      [LINK .. "0"] = "(01) has 15 characters",
    } do
      assert.matches(cause, bench.fails("failed", gs1.parse(text)).message, 1, true)
    end
  end)

  it("tells what is no GS1 code", function()
    for _, text in ipairs {
      "",
      "ORDER-4711",
      "4500012345",
      "1000234567",
      "0012345678",
      "21-0815",
      "000000000000123456",
      "(555) 1234",
      "]C09506000134352",
      "]I11234567890",
      "[)>\03006" .. GS .. "P123\030\004",
      "https://example.com",
      "https://example.com/news/01/15?17=271231",
      "]C1" .. ("20" .. "01"):rep(3000),
    } do
      bench.fails("unsupported", gs1.parse(text))
    end
    bench.raises("must be a string", gs1.parse, 9506000134352)
  end)

  it("never raises, and never gives another GTIN for a code with one wrong character", function()
    math.randomseed(3)
    local codes =
      { SCANNED, "]C1" .. SCANNED, LINK .. "/21/77", "(01)" .. GTIN .. "(8008)27123123" }
    for _ = 1, 3000 do
      local code = codes[math.random(#codes)]
      local place = math.random(#code)
      local byte = math.random(2) == 1 and math.random(48, 57) or math.random(0, 255)
      local values = gs1.parse(code:sub(1, place - 1) .. string.char(byte) .. code:sub(place + 1))
      assert(((values or {})["01"] or GTIN) == GTIN)
    end
  end)
end)
