-- Any bytes are a list or are refused with an error value; nothing raises. What is written is read
-- back as it was, and rows can be added to any file or are refused.
local csv = require "rfid.csv"
local core_log = require "rfid.core.log"
local host = require "host"
local records = require "rfid.csv.records"

function core_log.write() end -- many inputs are read with a warning

local KINDS = {
  id = "id",
  prefix = "hex",
  gtin = "gtin",
  count = "integer",
  weight = "number",
  name = "text",
}
local TYPES = { count = "number", weight = "number" }

local function check_parse(input, options)
  local rows, err = csv.parse(input, options)
  if not rows then
    assert(err.code == "failed" and err.message:find "^the list", err.message)
    return nil
  end
  assert(#rows.lines == #rows)
  for index, row in ipairs(rows) do
    assert(rows.lines[index] > (rows.lines[index - 1] or 0))
    for name, value in pairs(row) do
      assert(type(value) == (options.columns and TYPES[name] or "string"))
      assert(value ~= "" and value == value and value ~= math.huge and value ~= -math.huge)
      assert(utf8.len(name) and utf8.len(value), "it is not UTF-8")
    end
  end
  return rows
end

-- By records, since a header's place is a guess. A cell may only lose the space around it.
local function check_round_trip(rows, delimiter)
  local content = csv.format(rows, { delimiter = delimiter }):gsub("\r\n", "\n")
  local next_record = records.reader(content, delimiter)
  assert(next_record())
  for _, row in ipairs(rows) do
    local record = assert(next_record())
    for index, name in ipairs(rows.columns) do
      local cell = row[name] or ""
      assert(
        record[index] == cell or cell:find "^[%s\128-\255]" or cell:find "[%s\128-\255]$",
        cell
      )
    end
  end
  assert(next_record() == nil)
end

local function check(input)
  check_parse(input, { columns = KINDS })
  check_parse(input, { required = { "id" } })
  local rows = check_parse(input, {})
  if rows then check_round_trip(rows, ({ ",", ";", "\t", "|" })[#input % 4 + 1]) end
  local added, err = csv.append(host.file_with(input), { { id = "E2" } }, { columns = { "id" } })
  assert(added or err.code == "failed")
end

local function wide(format, content)
  return ("\u{FEFF}" .. content):gsub(utf8.charpattern, function(character)
    return format:pack(utf8.codepoint(character))
  end)
end

local LIST = 'Parts\r\n\r\nid;name;count;weight\r\n="3074257BF7194E4000000001";"a ""b""";2;1,5\r\n'
return {
  check = check,
  seeds = {
    LIST,
    wide("<I2", LIST),
    (wide(">I4", "id\tname\n'0123\t\u{1F600}\u{A0}\n")),
    "sep=|\ngtin|prefix|count|weight\n4012345123456.0|30:74|1 000|1.234\n4,01235E+12|3E+5||\n",
    '\u{FEFF}id,name\n30742570000000000000,"Gr\xF6\xDFe\nzwei"\n1234,\'=1+1\n\x1A',
  },
}
