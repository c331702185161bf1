-- rfid.epc against outside pairs, and against GS1's Tag Data Translation (TDT) definitions.
local bench = require "bench"
local epc = require "rfid.epc"
local identifiers = require "rfid.internal.base.gs1.identifiers"
local json = require "rfid.json"
local values = require "rfid.internal.base.epc.plus_values"

local function path(name)
  return (os.getenv "TAGLOOM_VECTORS" or pending "TAGLOOM_VECTORS is not set") .. "/" .. name
end

local function tdt(name)
  local file <close> = assert(io.open(path("tdt/" .. name .. ".json")))
  return assert(json.decode(file:read "a"))
end

local function levels_of(name)
  local levels = {}
  for _, level in ipairs(tdt(name)["tdt:epcTagDataTranslation"].scheme.level) do
    levels[level.type] = level
  end
  return levels
end

local function binary(number, width)
  return width == 0 and "" or binary(number >> 1, width - 1) .. (number & 1)
end

local function hex_of(pattern)
  return (
    (pattern .. ("0"):rep(-#pattern % 16)):gsub("....", function(four)
      return ("%X"):format(tonumber(four, 2))
    end)
  )
end

local function fill(grammar, by_name)
  return (
    grammar:gsub("(%S+) *", function(word)
      return word:match "^'(.*)'$" or assert(by_name[word], word)
    end)
  )
end

describe("the outside pairs", function()
  it("of version 1 pass both ways", function()
    local count = 0
    for line in io.lines(path "epc.tsv") do
      local hex, uri = line:match "^(%x+)\t(%S+)"
      if hex then
        count = count + 1
        assert.equal(uri, bench.succeeds(epc.decode(hex)).tag_uri)
        assert.equal(hex, bench.succeeds(epc.encode(uri)))
      end
    end
    assert.is_true(count >= 40)
  end)

  it("of the + schemes pass both ways", function()
    local count = 0
    for line in io.lines(path "tds_plus.tsv") do
      local scheme, filter, hex, link = line:match "^(%S+)\t(%d)\t(%x+)\t(%S+)"
      if scheme then
        count, hex = count + 1, hex .. ("0"):rep(-#hex % 4)
        local decoded = bench.succeeds(epc.decode(hex))
        assert.same({ scheme:lower(), link }, { decoded.scheme, decoded.digital_link })
        assert.equal(hex, epc.encode { scheme = scheme, filter = filter, digital_link = link })
        assert.equal(hex, bench.succeeds(epc.encode(decoded)))
      end
    end
    assert.is_true(count >= 15)
  end)
end)

describe("the TDT definitions", function()
  ---A value for one field, in a URI and in bits.
  local function sample(name, field, in_uri, option)
    local width = tonumber(field.compaction and field.compaction:match "^%d")
    if width then
      local length = field.length or field.bitLength and math.random(16) or math.random(12)
      local text = ("x"):rep(length):gsub(".", function()
        return string.char(math.random(65, 72))
      end)
      if name == "ADI-var" and field.name == "serial" and option.pattern:find "%%23" then
        text = "#" .. text
      end
      local pattern = text:gsub(".", function(character)
        return binary(character:byte(), width)
      end)
      return text:gsub("#", "%%23"), pattern .. ("0"):rep((field.bitLength or 0) - #pattern)
    end
    local most = math.min(tonumber(field.decimalMaximum), (1 << field.bitLength) - 1)
    local number = math.random(2) == 1 and most or math.random(0, most)
    -- The standard keeps the leading zeros of both by a 1 in front. TDT does so only for SGCN.
    if field.name:find "serial" and (name == "SGCN-96" or name == "GDTI-113") then
      local digits = tostring(number):sub(-12)
      return digits, binary(tonumber("1" .. digits), field.bitLength)
    end
    local length = field.name ~= "filter" and in_uri.length
    local text = length == 0 and "" or ("%0" .. (length or 1) .. "d"):format(number)
    return text, binary(number, field.bitLength)
  end

  it("agree with every scheme of version 1, in every partition", function()
    math.randomseed(5)
    local names = "ADI-var CPI-96 CPI-var GDTI-96 GDTI-113 GDTI-174 GIAI-96 GIAI-202 GID-96 "
      .. "GRAI-96 GRAI-170 GSRN-96 GSRNP-96 ITIP-110 ITIP-212 SGCN-96 SGLN-96 SGLN-195 SGTIN-96 "
      .. "SGTIN-198 SSCC-96 USDOD-96"
    for name in names:gmatch "%S+" do
      local levels = levels_of(name)
      for index, option in ipairs(levels.BINARY.option) do
        local uri_option = levels.TAG_ENCODING.option[index]
        for _ = 1, 4 do
          local texts, patterns = {}, {}
          for place, field in ipairs(option.field) do
            local in_uri = uri_option.field[place]
            texts[in_uri.name], patterns[field.name] = sample(name, field, in_uri, uri_option)
          end
          local uri, hex = fill(uri_option.grammar, texts), hex_of(fill(option.grammar, patterns))
          assert.equal(hex, bench.succeeds(epc.encode(uri)), uri)
          local decoded = bench.succeeds(epc.decode(hex))
          assert.equal(uri, decoded.tag_uri)
          local ais = levels.GS1_AI_JSON and levels.GS1_AI_JSON.option[1].aiSequence or {}
          assert.equal(ais[1], (decoded.element_string or ""):match "%d+")
        end
      end
    end
  end)

  local KEYS = {
    ["00"] = "106141412345678908",
    ["01"] = "09506000134352",
    ["253"] = "0614141123452A",
    ["255"] = "401234567890104",
    ["414"] = "0614141123452",
    ["8003"] = "00614141123452A",
    ["8004"] = "0614141A",
    ["8006"] = "095060001343520102",
    ["8010"] = "0614141#A",
    ["8017"] = "061414112345678902",
    ["8018"] = "061414112345678902",
  }

  it("agree with every + scheme", function()
    for name in ("CPI DSGTIN GDTI GIAI GRAI GSRN GSRNP ITIP SGCN SGLN SGTIN SSCC"):gmatch "%S+" do
      local levels = levels_of(name .. "+")
      for index, option in ipairs(levels.BINARY.option) do
        local code, encoded = "", ""
        for _, element in ipairs(option.encodedAI) do
          local value = KEYS[element.ai] or "12"
          code = ("%s(%s)%s"):format(code, element.ai, value)
          encoded = encoded .. values.encode(element.ai, value)
        end
        local patterns = { dataToggle = "0", filter = "101", encodedAI = encoded }
        if option.field[3] then
          patterns[option.field[3].name] = binary(27, 7) .. binary(12, 4) .. binary(31, 5)
          code = code
            .. "("
            .. levels.GS1_AI_JSON.option[index].grammar:match '.*"(%d+)":'
            .. ")271231"
        end
        local hex = hex_of(fill(option.grammar, patterns))
        assert.equal(hex, epc.encode { scheme = name .. "+", filter = 5, element_string = code })
        assert.equal(code, epc.decode(hex).element_string)
      end
    end
  end)

  -- By the section of the standard that packs them: a value, and its bits if the table has none.
  local SAMPLES = {
    ["14.5.7"] = { "1" },
    ["14.5.8"] = { "271231" },
    ["14.5.9"] = { "2712312359" },
    ["14.5.10"] = { "271201271231", 33 },
    ["14.5.11"] = { "2712312359", 29 },
    ["14.5.12"] = { "DE" },
    ["14.5.14"] = { "-" },
    ["14.5.15"] = { "1/3" },
    ["14.5.5"] = { "0614141/", 7 * 4 + 4 + 3 + 5 + 7 },
  }
  local CHECKED = {
    ["00"] = KEYS["00"],
    ["401"] = "0614141!",
    ["7040"] = "1!AB",
    ["7250"] = "20000229",
    ["7251"] = "200002292359",
    ["8007"] = "GB82WEST12345698765432",
    ["8013"] = "1987654Ad4X4bL5ttr2310c2K",
  }

  it("agree on how many bits each application identifier takes, and each round-trips", function()
    local lengths, rows = tdt("TDT_TableB").rows, tdt("TDT_TableF").rows
    local function component(section, characters, fixed_bits, length_bits, most)
      local known = SAMPLES[section]
      if known then return known[1], known[2] or tonumber(fixed_bits) end
      if characters then return ("0"):rep(tonumber(characters)), tonumber(fixed_bits) end
      most = tonumber(most)
      if section == "14.5.13" then return ("9"):rep(most), length_bits + lengths[most].b end
      return ("a"):rep(most - 1) .. "_", 3 + length_bits + lengths[most].f
    end
    for _, row in ipairs(rows) do
      local value, size = component(row.c, row.d, row.e, row.g, row.h)
      if row.j then
        local second, more = component(row.j, row.k, row.l, row.n, row.o)
        value, size = value .. second, size + more
      end
      if CHECKED[row.a] then
        value = CHECKED[row.a]
        local alphabet = value:find "!" and "g" or value:find "%l" and "f" or "e"
        if row.g then size = 3 + row.g + lengths[#value][alphabet] end
      elseif row.h then
        assert.is_truthy(identifiers.problem(row.a, value .. ("0"):rep(row.h + 1 - #value)), row.a)
      end
      local pattern = bench.succeeds(values.encode(row.a, value))
      assert.equal(size, #pattern, row.a)
      if size < 390 and row.a ~= "8018" then
        local code = ("(8018)%s(%s)%s"):format(KEYS["8018"], row.a, value)
        assert.equal(code, epc.decode(bench.succeeds(epc.encode(code))).element_string)
      end
    end
    assert.is_true(#rows > 500)
  end)
end)
