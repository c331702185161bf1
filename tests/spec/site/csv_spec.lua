local bench = require "bench"
local csv = require "rfid.csv"

local COLUMNS = { part = "text", quantity = "integer", id = "id", gtin = "gtin" }
local CLEAN =
  'part,quantity,id,gtin\nGehäuse,2,300833B2DDD9014000000001,\n"a, ""b""",1,,00614141000050\n'
local ROWS = {
  { part = "Gehäuse", quantity = 2, id = "300833B2DDD9014000000001" },
  { part = 'a, "b"', quantity = 1, gtin = "00614141000050" },
}

local function parse(content)
  local rows, err = csv.parse(content, { columns = COLUMNS, required = { "part" } })
  return rows and { table.unpack(rows) }, err
end

local function utf16(content)
  return "\xFF\xFE"
    .. content:gsub(utf8.charpattern, function(character)
      return string.pack("<I2", utf8.codepoint(character))
    end)
end

local function with(plain, replacement)
  local first, last = CLEAN:find(plain, 1, true)
  return CLEAN:sub(1, first - 1) .. replacement .. CLEAN:sub(last + 1)
end

describe("a list", function()
  local semicolons =
    'part;quantity;id;gtin\nGehäuse;2,0;300833B2DDD9014000000001;\n"a, ""b""";1;;614141000050'
  for name, content in pairs {
    clean = CLEAN,
    ["with a mark and CRLF"] = "\u{FEFF}" .. CLEAN:gsub("\n", "\r\n"),
    ["with CR"] = CLEAN:gsub("\n", "\r"),
    ["in UTF-16 with tabs"] = utf16((semicolons:gsub(";", "\t"))),
    ["in Windows-1252"] = with("ä", "\xE4"),
    ["with semicolons, 2,0 and a shortened GTIN"] = semicolons,
    ["with sep="] = "sep=;\n" .. semicolons,
    ["with a title, and empty rows"] = "Parts, line 4; March,,\n,,,\n\n"
      .. CLEAN:gsub("\n", "\n,,,\n\n"),
    ["with a title that names a column"] = "Part\n" .. CLEAN,
    ["with other headers, in another order"] = "GTIN,Note, ID ,QUANTITY,Part\n"
      .. ',x,300833b2ddd9014000000001,2.00,Gehäuse\n614141000050,,,1,"a, ""b"""',
    ["with spaces and quotes everywhere"] = with("Gehäuse,2,", '\u{A0}Gehäuse , "2" ,'),
    ["with a guarded id"] = with("300833B2DDD9014000000001", '="3008 33B2 DDD9 0140 0000 0001"'),
    ["with a title in another encoding"] = "Teile f\xFCr Linie 4\n" .. CLEAN,
    ["with an apostrophe"] = with("00614141000050", "'00614141000050"),
    ["with trailing delimiters"] = CLEAN:gsub("\n", ",,\n"),
    ["with its header twice"] = with('"a, ', 'part,quantity,id,gtin\n"a, '),
  } do
    it(name .. " gives the clean result", function()
      assert.same(ROWS, bench.succeeds(parse(content)))
    end)
  end

  local ID = "300833B2DDD9014000000001"
  for complaint, content in pairs {
    ['line 2: the id "3.00834E+23" was turned into a number'] = with(ID, "3.00834E+23"),
    ["format the column as Text"] = with(ID, '"3,00834E+23"'),
    ['line 3: the gtin "6.14141E+11" was turned'] = with("00614141000050", "6.14141E+11"),
    ["rounded to 15 digits"] = with(ID, "300834123456789000000000"),
    ["lost leading zeros"] = with(ID, "123456"),
    ["wrong check digit"] = with("00614141000050", "00614141000051"),
    ["a decimal mark or a thousands mark"] = with(",2,", ",1.000,"),
    ["not a whole number"] = with(",2,", ",2.5,"),
    ['line 3: "x" is under no header'] = with("00614141000050", "00614141000050,x"),
    ["line 3: a quote is never closed"] = with('""",1', '"",1'),
    ['line 1: the column "id" is there twice'] = with("gtin", "ID"),
    ['the column "quantitiy" should be named "quantity"'] = with("quantity", "Quantitiy"),
    ['no column "part"'] = with("part", "item"),
    ["no row is a header"] = "a,b\n1,2\n",
    ["it is empty"] = "\n",
  } do
    it("is refused: " .. complaint, function()
      assert.matches(complaint, bench.fails("failed", parse(content)).message, 1, true)
    end)
  end

  it("counts lines through cells that span several", function()
    assert.equal(5, select(2, parse 'part,quantity\n"a\nb\nc",1\nd,x\n').line)
  end)

  it("gives all its columns as text when none are named", function()
    local rows = csv.parse "Stock\n\nPart No;Count\n007;1,5\n"
    assert.same({
      { part_no = "007", count = "1,5" },
      columns = { "part_no", "count" },
      ignored = {},
      lines = { 4 },
    }, rows)
  end)
end)

describe("writing", function()
  local HOSTILE = { "=1+1", "+SUM(A1)", "-2", "@cmd", " =x", 'a,"b"\nc', "'=x", "'7", "ü" }

  it("keeps formulas as text, and numbers as numbers", function()
    local text = csv.format(
      { { a = '=HYPERLINK("x")', b = -2, c = "@x" } },
      { columns = { "a", "b", "c" } }
    )
    assert.equal('a,b,c\r\n"\'=HYPERLINK(""x"")",-2,\'@x\r\n', text)
  end)

  it("round-trips through a file, written and appended", function()
    local path, options = os.tmpname(), { columns = { "n", "value" } }
    finally(function()
      os.remove(path)
    end)
    assert.is_true(csv.write(path, {}, options))
    for index, value in ipairs(HOSTILE) do
      assert.is_true(csv.append(path, { { n = index, value = value } }, options))
    end
    local rows = bench.succeeds(csv.read(path))
    assert.equal(#HOSTILE, #rows)
    for index, value in ipairs(HOSTILE) do
      assert.equal(value, rows[index].value)
    end
  end)

  it("says when it cannot", function()
    assert.matches(
      "No such file",
      bench.fails("failed", csv.write("/nonexistent/x.csv", {})).message
    )
    assert.matches("No such file", bench.fails("failed", csv.read "/nonexistent/x.csv").message)
  end)
end)

describe("a list without named columns", function()
  it("has its header found by its shape, or by what is required", function()
    assert.same({ part = "seal", n = "2,0" }, csv.parse("Parts, line 4\nPart;N\nseal;2,0\n")[1])
    assert.same({ name = "Smith; John" }, csv.parse("name\nMiller\nSmith; John\nJones\n")[2])
    assert.same({ a = "1", b = "2" }, csv.parse("x,y\na,b\n1,2\n", { required = { "a" } })[1])
  end)

  it("is written with every row's columns", function()
    assert.equal(
      "err,id\r\n,A\r\nweak,B\r\n",
      csv.format { { id = "A" }, { id = "B", err = "weak" } }
    )
  end)
end)

describe("adding to a list", function()
  it("follows the file as a spreadsheet has saved it", function()
    local path = os.tmpname()
    io.open(path, "w"):write("Name;Note;ID\nAnn;x;0A"):close()
    assert(csv.append(path, { { id = "0B", name = "Bob" } }, { columns = { "id", "name" } }))
    local rows = csv.read(path)
    local _, err = csv.append(path, {}, { columns = { "id", "shift" } })
    os.remove(path)
    assert.same(
      { { id = "0A", name = "Ann", note = "x" }, { id = "0B", name = "Bob" } },
      { table.unpack(rows) }
    )
    assert.matches('has no column "shift"', err.message)
  end)

  it("is refused if it is UTF-16, even damaged and without a NUL", function()
    for _, content in ipairs { "\xFF\xFEi\0d\0", "\xFF\xFEidx", "\xFE\xFF\xD8\x01" } do
      local path = os.tmpname()
      io.open(path, "w"):write(content):close()
      local added, err = csv.append(path, {}, { columns = { "id" } })
      os.remove(path)
      assert.matches("it is not UTF-8", bench.fails("failed", added, err).message, 1, true)
    end
  end)
end)

describe("a number of 250,000 digits", function()
  it("is refused at once, and never taken for infinity", function()
    for _, ending in ipairs { "", "x" } do
      local content = "n\n" .. ("9"):rep(250000) .. ending
      local err = bench.fails("failed", csv.parse(content, { columns = { n = "number" } }))
      assert.matches("is not a number", err.message)
    end
  end)
end)
