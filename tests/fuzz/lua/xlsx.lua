-- A workbook gives rows or is refused with an error value; nothing raises. A changed archive fails
-- its checksums, so an input that is no archive is cut at its NULs into the files of a sound one.
local core_log = require "rfid.core.log"
local checksums = require "rfid.internal.base.checksum"
local csv = require "rfid.csv"

function core_log.write() end -- many inputs are read with a warning

local KINDS = { id = "id", decimal = "decimal", quantity = "number", part = "text" }

local function link(id, kind, target)
  return ('<Relationship Id="%s" Type="r/%s" Target="%s"/>'):format(id, kind, target)
end

local FILES = {
  {
    "xl/sheet.xml",
    '<worksheet><sheetData><row r="2"><c r="A2" t="s"><v>0</v></c><c t="inlineStr"><is><t>EPC</t>'
      .. '</is></c><c r="D2" t="str"><f>A1</f><v>Qty</v></c></row><row hidden="1"><c t="b"><v>1</v>'
      .. '</c><c s="1"><v>1234</v></c><c s="2"><v>46000.5</v></c><c><v>1.5</v></c></row><row>'
      .. '<c r="B4"><v>12345678</v></c><c t="e"><v>#N/A</v></c></row></sheetData>'
      .. '<mergeCell ref="A3:A4"/></worksheet>',
  },
  {
    "xl/strings.xml",
    "<sst><si><r><t>P_x0061_</t></r><r><t>rt</t></r><rPh><t>x</t></rPh></si></sst>",
  },
  {
    "xl/styles.xml",
    '<s><numFmts><numFmt numFmtId="164" formatCode="0000\\-0000"/></numFmts>'
      .. '<cellXfs><xf/><xf numFmtId="164"/><xf numFmtId="14"/></cellXfs></s>',
  },
  { "xl/book.xml", '<w><workbookPr date1904="1"/><sheet name="R&amp;D" id="a"/></w>' },
  {
    "xl/_rels/book.xml.rels",
    ("<r>%s%s%s</r>"):format(
      link("a", "worksheet", "/xl/sheet.xml"),
      link("b", "sharedStrings", "strings.xml"),
      link("c", "styles", "styles.xml")
    ),
  },
  { "_rels/.rels", ("<r>%s</r>"):format(link("a", "officeDocument", "xl/book.xml")) },
}

local function archive_of(input)
  local next_content, body, directory = input:gmatch "[^\0]*", "", ""
  for _, file in ipairs(FILES) do
    local name, content = file[1], next_content() or ""
    content = content == "" and file[2] or content
    local checksum = (">I4"):unpack(checksums.crc32(content))
    local sizes = ("<I2I2I2I4I4I4I4I2I2"):pack(10, 0, 0, 0, checksum, #content, #content, #name, 0)
    directory = directory .. "PK\1\2\10\0" .. sizes .. ("<I10I4"):pack(0, #body) .. name
    body = body .. "PK\3\4" .. sizes .. name .. content
  end
  return body
    .. directory
    .. "PK\5\6"
    .. ("<I4I2I2I4I4I2"):pack(0, #FILES, #FILES, #directory, #body, 0)
end

local function check_parse(bytes, options)
  local rows, err = csv.parse(bytes, options)
  if not rows then
    return assert(err.code == "failed" and err.message:find "^the list", err.message)
  end
  for index, row in ipairs(rows) do
    assert(rows.lines[index] > (rows.lines[index - 1] or 0))
    for name, value in pairs(row) do
      assert(utf8.len(name) and utf8.len(value) and value ~= "" and not tostring(value):find "\0")
    end
  end
end

-- Otherwise every input might be refused at its first step.
assert(assert(csv.parse(archive_of "", { columns = KINDS }))[1].id == "00001234")

local seeds = { archive_of "" }
for index, file in ipairs(FILES) do
  table.insert(seeds, ("\0"):rep(index - 1) .. file[2])
end
return {
  seeds = seeds,
  check = function(input)
    local bytes = input:find "^PK\3\4" and input or archive_of(input)
    check_parse(bytes, {})
    check_parse(bytes, { columns = KINDS })
  end,
}
