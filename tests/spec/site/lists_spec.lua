-- Lists as sites have them, through kit.load, trigger.allow and rfid.csv. For workbooks and code
-- pages, see system/lists_spec.lua.
local bench = require "bench"
local csv = require "rfid.csv"
local kit = require "rfid.kit"
local trigger = require "rfid.trigger"

local A, B = "3074257BF7194E4000001A85", "E28011700000020A1B2C3D4E"
local BADGE, OTHER_BADGE = "0A004D7603", "0A004E7603" -- 0005076483, or 077,30211

local function saved(content)
  local path = os.tmpname()
  io.open(path, "wb"):write((content:gsub("<(%u)>", { A = A, B = B }))):close()
  bench.log = {}
  return setmetatable({ path = path }, {
    __close = function()
      os.remove(path)
    end,
  })
end

local function load(content, options)
  local file <close> = saved(content)
  return kit.load(file.path, options)
end

local function allow(content, options)
  local file <close> = saved(content)
  return trigger.allow(file.path, options)
end

describe("a listed tag", function()
  local OTHER_SERIAL = "3074257BF7194E4000001A86"
  for _, content in ipairs {
    "id\n0x<A>\n",
    "id\n3000<A>\n",
    "prefix\n0x<A>\n",
    "EPC\nurn:epc:tag:sgtin-96:3.0614141.812345.6789\n",
    "EPC\nurn:epc:id:sgtin:0614141.812345.6789\n",
    "id\n(01)80614141123458(21)6789\n",
    "id\nhttps://id.gs1.org/01/80614141123458/21/6789\n",
    "gtin,serial\n80614141123458,6789\n",
    "EAN;Serial number\n80614141123458;6789\n",
    "0x<A>\n",
    "urn:epc:id:sgtin:0614141.812345.6789\n",
  } do
    it(("is found as %q, and no other is"):format(content), function()
      local list = bench.succeeds(load(content))
      local name = list:kits()[1]
      assert.is_true(list:check(name, { A }).complete)
      assert.is_false(list:check(name, { OTHER_SERIAL }).complete)
      local allows = allow(content)
      assert.is_truthy(allows { id = A })
      assert.is_falsy(allows { id = OTHER_SERIAL })
    end)
  end

  it("is refused with its line if its URI or serial is damaged", function()
    assert.equal(2, bench.fails("failed", load "id\nurn:epc:id:sgtin:0614141.8\n").line)
    local err = bench.fails("failed", load "gtin,serial\n80614141123458,1.23457E+11\n")
    assert.matches("line 2.*digits are lost", err.message)
  end)
end)

describe("a badge list", function()
  for name, content in pairs {
    ["ten digits as ids"] = "id,name\n0005076483,Ann\n0001234567,Bob\n",
    ["those without their zeros"] = "id,name\n5076483,Ann\n123456,Bob\n",
    ["ten digits among hex ids"] = "id,name\n010FC34E30,Bob\n0005076483,Ann\n",
    ["no header"] = "5076483;Ann\n1234567;Bob\n",
    ["a decimal column"] = "Name;Decimal\nAnn;5.076.483\nBob;17\nTotal;2\n",
    ["facility and card"] = "Facility Code,Card Number,Holder\n077,30211,Ann\n1,2,Bob\n",
    ["both in one cell"] = 'wiegand,name\n"77,30211",Ann\n',
    ["ten digits as the card"] = "Card No.,Name\n0005076483,Ann\n",
    ["a card column of its own"] = "id,name,card,facility\n0A004D7603,Ann,red,Plant 2\n",
  } do
    it("with " .. name .. " lets in that badge alone", function()
      local filter = allow(content)
      assert.equal("Ann", filter(BADGE).name)
      assert.is_nil(filter(OTHER_BADGE))
      assert.is_nil(filter "004D7603")
    end)
  end

  it("keeps matching hex ids that are all digits, and says what is open", function()
    assert.equal("Ann", allow "id,name\n0102345678,Ann\n"("0102345678").name)
    assert.equal(1, bench.logged "line 2: ids of digits alone match as hex, and as the decimal")
    assert.equal("Ann", allow "id,name\n1020304,Ann\n"("01020304").name)
    local among_hex = allow "id,name\n010FC34E30,Bob\n0264457776,Ann\n"
    assert.equal(1, bench.logged "line 3: an id of ten digits is read as hex")
    assert.same({ "Ann" }, { among_hex("0264457776").name, among_hex "020FC34E30" })
    assert.is_nil(allow "id\n00 05076483\n"(BADGE))
    assert.equal(0, #bench.log)
  end)

  it("serves as a kit too", function()
    local list = bench.succeeds(load "kit,part,decimal\nk,key,5076483\n")
    assert.same({ key = { BADGE } }, list:check("k", { BADGE, OTHER_BADGE }).found)
  end)

  for complaint, content in pairs {
    ['line 2: the card "30211" needs a column "facility"'] = "card\n30211\n",
    ['line 2: the facility "300" is not a whole number from 0 to 255'] = "facility,card\n300,1\n",
    ['line 2: the decimal "4294967296" is not a badge'] = "decimal\n4294967296\n",
    ['line 2: the decimal "5.07648E+06" was turned'] = "decimal\n5.07648E+06\n",
    ['name the column "decimal"'] = "id\n010FC34E30\n5076483\n",
  } do
    it("is refused: " .. complaint, function()
      bench.raises(complaint, allow, content)
    end)
  end
end)

describe("a reader's export", function()
  for name, content in pairs {
    ["a header in a comment"] = "// 1/2/2026\n// Reader=r, Antennas=1,2\n"
      .. "// Timestamp, EPC, TID, RSSI\n"
      .. "08:00,<A>,,-54.5\n08:01,<B>,,-60\n08:02,<A>,,-55\n",
    ["semicolons below commas"] = "// Reader=r\n// EPC, RSSI, Frequency\n"
      .. "<A>;-54,5;865,7\n<B>;-60,5;866,3\n<A>;-55,0;865,7\n",
    ["a summary, and counts of reads"] = "INVENTORY SUMMARY\nUNIQUE COUNT:,2\nTOTAL COUNT:,90\n\n"
      .. "TAG ID,COUNT,RSSI\n<A>,40,-35\n<B>,30,-41\n<A>,20,-35\n",
    ["row numbers under ID"] = "ID,EPC,Antenna\n1,<A>,1\n2,<B>,1\n3,<A>,2\n",
    ["ids alone"] = "<A>\n<B>\n<A>\n",
  } do
    it("with " .. name .. " loses no tag", function()
      local filter, list = allow(content), bench.succeeds(load(content, { kit = "k" }))
      assert(filter(A) and filter(B) and not filter(BADGE))
      assert.same({ [A] = 1, [B] = 1 }, list:check("k", {}).missing)
      local file <close> = saved(content)
      assert.equal(3, #bench.succeeds(csv.read(file.path)))
      local rows = bench.succeeds(csv.read(file.path, { columns = { id = "id" } }))
      assert.same({ { id = A }, { id = B }, { id = A } }, { table.unpack(rows) })
    end)
  end
end)

describe("a bill of materials", function()
  local ROWS = "pump,seal,2,80614141123458\npump,lid,1,614141000050\n"
  for name, case in pairs {
    ["usual titles"] = { "Assembly,Part No.,Qty (pcs),EAN\n" .. ROWS },
    ["titles of its own"] = {
      "A,B,C,CODE\n" .. ROWS,
      { headers = { kit = "a", part = "B", quantity = "C", gtin = "CODE" } },
    },
    ["numbered columns"] = { ROWS, { headers = { kit = 1, part = 2, quantity = 3, gtin = 4 } } },
    ["a column to leave alone"] = {
      "kit,part,quantity,gtin,id\n" .. ROWS:gsub("\n", ",x\n"),
      { headers = { id = false } },
    },
    ["no header"] = { (ROWS:gsub(",614", ",00614")) },
    ["totals and a comment"] = {
      "kit,part,quantity,gtin\n" .. ROWS .. "pump Total,,3,\nTotal:,,3,\n# end\n",
    },
    ["a preamble, and no kit"] = {
      '"Source:","a.sch"\n"Component Count:","3"\n\n"Id","Ref","Qnty","Value","MPN","EAN"\n'
        .. '"1","S1, S2","2","seal","","80614141123458"\n"2","L1","1","lid","","614141000050"\n',
      { kit = "pump" },
    },
  } do
    it("with " .. name .. " gives the clean result", function()
      local list = bench.succeeds(load(case[1], case[2]))
      assert.same({ "pump" }, list:kits())
      assert.same({ lid = 1, seal = 1 }, list:check("pump", { A }).missing)
    end)
  end

  it("goes by its own rule columns, whatever else it has", function()
    local list = bench.succeeds(load "kit,part,prefix,EAN,EPC\nk,seal,A2,n/a,<A>\nk,Total,30,,\n")
    assert.same({ seal = { "A201" }, Total = { A } }, list:check("k", { "A201", A }).found)
    assert.equal(1, bench.logged 'line 2: its prefix counts, and not its "EPC"')
  end)

  it("has names that are equal in composed and decomposed Unicode", function()
    local composed, decomposed = "Geh\u{E4}use \u{D55C}", "Geha\u{308}use \u{1112}\u{1161}\u{11AB}"
    local content = ("kit,part,prefix\n%s,%s,A1\n%s,%s,A2\n"):format(
      composed,
      decomposed,
      decomposed,
      composed
    )
    local list = bench.succeeds(load(content))
    local missing = list:check(decomposed, {}).missing
    assert.same(
      { { composed }, { [composed] = 2 }, 2 },
      { list:kits(), missing, missing[decomposed] }
    )
  end)

  for complaint, case in pairs {
    ["line 1: the header has no column that names tags"] = { "Part,Qty,CODE\nseal,1,<A>\n" },
    ['line 1: the header has no column "COD"'] = { "part,CODE\n", { headers = { id = "COD" } } },
    ['the column "qty_needed" should be named'] = { "part,Qty needed,prefix\nseal,2,A2\n" },
    ["no row is a header"] = { "3.00834E+23,seal\n<A>,lid\n<B>,cap\n" },
    ["with the option `headers`"] = { "<A>,<B>\n<B>,<A>\n" },
    ["line 3: it is not a text file (remove its NUL"] = { "part,id\r\nseal,<A>\r\nli\0d,<B>\r\n" },
    ["an old Excel workbook (.xls)"] = { "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1\0" },
    ["XML or a web page"] = { "<html><table><tr><td>id" },
  } do
    it("is refused: " .. complaint, function()
      assert.matches(complaint, bench.fails("failed", load(case[1], case[2])).message, 1, true)
    end)
  end

  it("raises for a wrong option", function()
    bench.raises('did you mean "quantity"', load, "", { headers = { quantiy = "N" } })
    bench.raises("the same column", load, "", { headers = { id = 1, part = 1 } })
    bench.raises("iconv --list", load, "", { encoding = "cp9999" })
    bench.raises('did you mean "sheet"', allow, "", { shet = "x" })
    assert(allow(assert("id\n<A>\n", "no option"))(A))
  end)
end)

describe("a column of numbers", function()
  local function read(kind, ...)
    local rows, err =
      csv.parse("n\tx\n" .. table.concat({ ... }, "\t\n"), { columns = { n = kind } })
    return rows and rows[1].n or err.message
  end

  it("takes exponents and thousands marks", function()
    for cell, number in pairs {
      ["1.25E+01"] = 12.5,
      ["1,25e-1"] = 0.125,
      ["1,200.75"] = 1200.75,
      ["-1.200,75"] = -1200.75,
      ["1,200,300"] = 1200300,
      ["0,125"] = 0.125,
    } do
      assert.equal(number, read("number", cell))
    end
    for _, cell in ipairs { "1,2.5", "1.2.3", "1,200.7,5", "1E999", "0x10", "E5", "," } do
      assert.matches("is not a number", read("number", cell))
    end
    assert.matches("digits are lost", read("integer", "4.01235E+12"))
  end)

  it("decides 1,200 by its other numbers, if they agree", function()
    assert.same({ 1200, 1.2 }, { read("number", "1,200", "2.5"), read("number", "1,200", "2,5") })
    assert.matches("line 2: .* a thousands mark", read("number", "1,200", "7"))
    assert.matches("line 2: .* a thousands mark", read("number", "1,200", "2.5", "2,5"))
  end)

  it("loses only a last row to totals, and says so", function()
    bench.log = {}
    assert.equal(2, #csv.parse "name,n\ntotal,1\nseal,2\nSumme,3\n")
    assert.equal(1, bench.logged "line 4: it is skipped, since it is a totals row")
  end)
end)
