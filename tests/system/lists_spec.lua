-- Workbooks and code pages, as other programs write them, and what `check` says of a list.
local harness = require "harness"
local uv = require "luv"

local A, B = "3074257BF7194E4000001A85", "E28011700000020A1B2C3D4E"
local FIXTURES = uv.cwd() .. "/tests/fixtures/"

-- save(name, rows, change) makes a workbook, and patch(name, file, change) rewrites a file in it.
local PYTHON = ([[
import datetime, openpyxl, os, zipfile
A, B = %q, %q
def save(name, rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows: book.active.append(row)
    change(book.active)
    book.save(name + "~")
    os.rename(name + "~", name)
def patch(name, file, change):
    with zipfile.ZipFile(name) as old: files = {each: old.read(each) for each in old.namelist()}
    files[file] = change(files[file].decode())
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for each in files: new.writestr(each, files[each])
def with_rows(name, xml, start=""):
    save(name, [["part", "id"] ])
    patch(name, "xl/worksheets/sheet1.xml",
          lambda old: start + old.replace("</sheetData>", xml + "</sheetData>"))
def formatted(cell, code):
    return lambda sheet: setattr(sheet[cell], "number_format", code)
]]):format(A, B)

local function python(code)
  harness.write("make.py", PYTHON .. code)
  harness.spawn("/usr/bin/python3", { "make.py" }):ends_with(0)
end

-- show(path, options) prints each kit's parts, or the error.
local SHOW = [[
  local function show(path, options)
    local list, err = require("rfid.kit").load(path, options)
    if not list then return print(err.message) end
    for _, name in ipairs(list:kits()) do
      local parts = {}
      for part, count in pairs(list:check(name, {}).missing) do
        table.insert(parts, count .. " " .. part)
      end
      table.sort(parts)
      print(name .. ": " .. table.concat(parts, ", "))
    end
  end
]]

local function run(body)
  return harness.run(SHOW .. body .. " rfid.exit(0)"):ends_with(0)
end

-- Each of `expected` is a file's name, and the start of what is wrong with it.
local function refuses(expected)
  local script = ""
  for _, message in ipairs(expected) do
    script = ("%s show %q"):format(script, message:match "^[%w.]+")
  end
  local process = run(script)
  local next_line = process.out:gmatch "[^\n]+"
  for _, message in ipairs(expected) do
    assert.equal(message, next_line():sub(1, #message))
  end
  assert.equal("", process.err)
end

describe("a workbook", function()
  after_each(harness.clean_up)

  it("gives its first or a named sheet, with titles, gaps, merged cells and formats", function()
    python [[
def change(sheet):
    sheet.merge_cells("A1:E1")
    sheet.merge_cells("A4:A6")
    sheet["E6"].number_format = "0000\\-0000"
    sheet.parent.create_sheet("Old", 0).sheet_state = "hidden"
    other = sheet.parent.create_sheet("R&D")
    for row in [["UID", "Since"], [B, datetime.date(2026, 1, 2)] ]: other.append(row)
save("kits.csv", [["Parts of line 4"], [], ["Kit", "Part number", None, "Qty", "EPC", "EAN", "Kg"],
  ["pump", "seal", None, 2.0, None, 4012345123456, 1.125], [], [None, 4711, None, 1, 1234],
  ["Total", None, None, "=SUM(D4:D6)"] ], change)
with_rows("rich.xlsx", '<row><c t="inlineStr"><is><r><t>se</t></r><r><t>_x0061_l</t></r>'
  '<rPh><t>x</t></rPh></is></c><c t="str"><f>X1</f><v>%s</v></c></row>' % A)
]]
    local process = run [[
      local csv = require "rfid.csv"
      show "kits.csv"
      show "rich.xlsx"
      local rows = csv.read("kits.csv", { columns = { id = "id", kg = "number" } })
      print(rows[1].kg, rows[2].id, rows.lines[2])
      local row = csv.read("kits.csv", { sheet = "r&d" })[1]
      print(row.since, require("rfid.trigger").allow("kits.csv", { sheet = "R&D" })(row.uid).id)
      show("kits.csv", { sheet = "Shet" })
    ]]
    assert.equal(
      "pump: 1 4711, 2 seal\nrich: 1 seal\n1.125\t00001234\t6\n"
        .. ("2026-01-02\t%s\n"):format(B)
        .. 'kits.csv: unknown sheet "Shet" (did you mean "Sheet"?)\n',
      process.out
    )
    process:logs 'kits.csv, sheet "Sheet", row 7: it is skipped, since it is a totals row'
  end)

  it("from LibreOffice gives its rich text, and its formulas' values", function()
    local out = run(("show %q"):format(FIXTURES .. "libreoffice.xlsx")).out
    assert.equal("pump: 1 Gehäuse, 6 seal ring\nvalve: 1 key\n", out)
  end)

  it("is refused by the cell that a spreadsheet has spoilt", function()
    python [[
for name, id, change in [("rounded", 300834123456789012345678, formatted("B2", "0")),
    ("typed", 1234E4, formatted("B2", "0.00E+00")), ("formula", "=C2", formatted("B2", "@")),
    ("error", "#N/A", formatted("B2", "@")), ("date", 46000, formatted("B2", "yyyy-mm-dd"))]:
    save(name, [["part", "id"], ["seal", id] ], change)
]]
    refuses {
      'rounded, sheet "Sheet", cell B2: the id "3.00834123456789E+23" was turned into a number',
      'typed, sheet "Sheet", cell B2: the id "1.234E+07" was turned into a number',
      'formula, sheet "Sheet", cell B2: the id "=C2" is a formula without a stored value',
      'error, sheet "Sheet", cell B2: the id "#N/A" is a formula\'s error',
      'date, sheet "Sheet", cell B2: the id "2025-12-09" was turned into a date',
    }
  end)

  it("is refused if it is damaged, beyond a limit, or of another kind", function()
    python [[
with_rows("doctype", "", '<!DOCTYPE w [<!ENTITY e "x">]>')
with_rows("entity", "<row><c><v>&e;</v></c></row>")
with_rows("deep", "<a>" * 100 + "</a>" * 100)
with_rows("tag", '<row a="%s"/>' % ("x" * 200000))
with_rows("wide", '<row><c r="ALM2"><v>1</v></c></row>')
with_rows("gaps", '<row><c r="ALL2"><v>1</v></c></row>' * 2001)
with_rows("long", "<row><c><v>1</v></c></row>" * 200000)
with_rows("large", " " * (64 << 20))
open("short", "wb").write(open("deep", "rb").read()[:-100])
with zipfile.ZipFile("ods.xlsx", "w") as ods:
    ods.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
with zipfile.ZipFile("zip", "w") as other: other.writestr("kits.csv", "id")
]]
    local damaged = ', sheet "Sheet": the workbook is damaged ('
    refuses {
      "doctype" .. damaged .. "xl/worksheets/sheet1.xml: it has a DOCTYPE",
      "entity" .. damaged .. "xl/worksheets/sheet1.xml: it is not well-formed",
      "deep" .. damaged .. "its XML is nested too deeply",
      "tag" .. damaged .. "xl/worksheets/sheet1.xml: it has an XML tag of more than 128 KiB",
      'wide, sheet "Sheet", row 2: it has more than 1000 columns',
      'gaps, sheet "Sheet": it has more than 2000000 cells',
      'long, sheet "Sheet": it has more than 200000 rows',
      'large, sheet "Sheet": it unpacks to more than 64 MiB',
      "short: the workbook is damaged (perhaps cut short",
      "ods.xlsx: it is an OpenDocument file (.ods): save it as .xlsx or .csv",
      "zip: it is a zip archive, but no .xlsx workbook",
    }
  end)

  it("lets other tasks run while it is unpacked", function()
    python 'with_rows("slow.xlsx", "<a/>" * 500000)'
    local process = run [[
      local turns = 0
      local counter = rfid.spawn(function()
        while true do rfid.sleep(0.001); turns = turns + 1 end
      end)
      rfid.sleep(0)
      assert(require("rfid.csv").read "slow.xlsx")
      print(turns > 0)
      counter:cancel()
    ]]
    assert.equal("true\n", process.out)
  end)

  it(
    "is followed by a station when it is saved, and when the script names another sheet",
    function()
      local function save(part)
        python(([[
def change(sheet):
    for name, part in [("One", %q), ("Two", "lid")]:
        other = sheet.parent.create_sheet(name)
        for row in [["Part", "CODE"], [part, A] ]: other.append(row)
save("parts.xlsx", [], change)]]):format(part))
      end
      local script = [[
      local station = require("rfid.kit").station(rfid.reader("r", "caen+sim://"), { wait = 600,
        list = "parts.xlsx", kit = "pump", sheet = %q, headers = { id = "CODE" } })
      station:on("progress", function(progress) print(progress.summary) end):start()]]
      save "seal"
      local station = harness.run(script:format "One"):prints "short of seal"
      save "gasket"
      station:prints "short of gasket"
      harness.script("station.lua", script:format "Two")
      station:prints("short of lid"):stop()
    end
  )

  it("names the package of a library that is missing", function()
    harness.write("kits.xlsx", "PK\3\4")
    for version = 4, 5 do
      harness.write("libzip.so." .. version, "no library")
    end
    local arguments = { "run", harness.script("station.lua", SHOW .. 'show "kits.xlsx"') }
    local process = harness.spawn(harness.TAGLOOM, arguments, { LD_LIBRARY_PATH = harness.path "" })
    assert.matches("to read a workbook, install the package libzip%d", process:ends_with(0).out)
  end)
end)

describe("a list in a code page", function()
  after_each(harness.clean_up)

  -- Writes and loads each list, and returns the log.
  local function reads(lists, is_given)
    local make, script, expected = "", "", ""
    for index, list in ipairs(lists) do
      local content = ("kit,part,prefix\\nk,%s,A1"):format(list[2])
      make = make
        .. ('open("%d.csv", "wb").write("%s".encode("%s"))\n'):format(index, content, list[1])
      script = script
        .. ('show("%d.csv", { encoding = %q })'):format(index, is_given and list[1] or nil)
      expected = expected .. ("k: 1 %s\n"):format(list[2])
    end
    python(make)
    local process = run(script)
    assert.equal(expected, process.out)
    return process.err
  end

  it("is read in the one that is given", function()
    local lists =
      { { "cp949", "똠" }, { "iso-2022-jp", ("箱"):rep(999) }, { "cp1250", "Těsnění" } }
    assert.equal("", reads(lists, true))
    harness.write("bad.csv", "part,id\n\xFF\xFF,AA01\n")
    harness.write("new.csv", "part,id\n나사,AA01\n")
    assert.equal(
      "bad.csv, line 2: it is not valid cp949 (is that its encoding?)\nnew: 1 나사\n",
      run(
        'for _, name in ipairs { "bad.csv", "new.csv" } do show(name, { encoding = "cp949" }) end'
      ).out
    )
  end)

  it("is guessed, and the guess is named", function()
    local log = reads {
      { "cp949", "펌프 하우징 고무 패킹 설명서" },
      { "euc-kr", "김철수 이영희" },
      { "cp949", "담빗쌉 늴늡 ß" },
      { "gbk", "水泵外壳 密封圈 使用说明书" },
      { "big5", "水泵外殼 密封圈 使用說明書" },
      { "cp932", "ポンプ本体 ガスケット 取扱説明書" },
      { "cp1251", "Корпус насоса и прокладка" },
    }
    for _, name in ipairs { "CP949", "GB18030", "CP950", "CP932", "WINDOWS-1251" } do
      assert.matches(("read as %s, which is a guess"):format(name), log, 1, true)
    end
  end)

  it("stays Windows-1252 if it makes sense as that", function()
    local lists = {}
    for index, name in ipairs {
      "Größe",
      "äöü",
      "Ø 12 × 3 µm ±½",
      "Åsa Öberg",
      "Jäähdytin",
      "« Écrou » à l’œil",
      "Conexão nº 2",
      "„Maß“ – 5 €",
      "Þórður",
      "ÄÖÜ äöüß",
      "3×4×5 90°C m²",
    } do
      lists[index] = { "cp1252", name }
    end
    assert.equal(#lists, harness.count(reads(lists), "so it was read as Windows-1252"))
  end)
end)

describe("check", function()
  after_each(harness.clean_up)

  it("says how it has read each list, and ends as it would without", function()
    harness.write(
      "kits.csv",
      "Line 4\nPart No;Qty;EAN;Bin\nGeh\xE4use;2;4012345123456;7\nTotal;2\n"
    )
    python 'save("tags.xlsx", [[A, "Ann"] ])'
    harness.script(
      "station.lua",
      [[
      for _ = 1, 2 do assert(require("rfid.kit").load "kits.csv") end
      require("rfid.trigger").allow("tags.xlsx", { headers = { id = 1, name = 2 } })]]
    )
    local out = harness.tagloom("check", "station.lua"):ends_with(0).out
    assert.equal(
      [[
kits.csv: Windows-1252, semicolons, header in line 2; 1 row taken, 1 skipped
  columns: part = "Part No", quantity = "Qty", gtin = "EAN"
  ignored: bin
  line 3 is not UTF-8, so it was read as Windows-1252
  line 4: it is skipped, since it is a totals row
tags.xlsx: workbook, sheet "Sheet", no header; 1 row taken, 0 skipped
  columns: id = column A, name = column B
station.lua: no mistakes
]],
      (out:gsub(" %(if names look wrong.-%)", ""))
    )
  end)
end)
