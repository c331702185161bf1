---Internal. Checks what a script puts on a panel, and makes it valid UTF-8 of a bounded size.
local printable = require "rfid.internal.base.printable"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local kinds = {}

local MAX_LABEL_BYTES = 200
local MAX_TEXT_BYTES = 2000
local MAX_ROWS = 100
local MAX_COLUMNS = 8

---The page's own words.
kinds.WORDS = {
  ok = "OK",
  cancel = "Cancel",
  pin = "PIN",
  wrong_pin = "Wrong PIN",
  wait = "Wait, and try again",
  invalid = "This answer is not allowed",
  not_sent = "This has not arrived. Try again.",
  no_connection = "No connection",
}

---@param value any
---@param bytes integer?
---@return string
function kinds.shown(value, bytes)
  return (text.cut(tostring(value), bytes or MAX_LABEL_BYTES):gsub("[^\n]+", printable))
end

---@param bytes integer
---@param required boolean
---@return rfid.Kind
local function words_of(bytes, required)
  return validate.kind({ required = required }, "a string", function(value)
    local has_words = type(value) == "table" and (getmetatable(value) or {}).__tostring
    local is_text = has_words or type(value) == "string" or type(value) == "number"
    return is_text and kinds.shown(value, bytes) or nil
  end)
end

kinds.LABEL = words_of(MAX_LABEL_BYTES, true)
kinds.OPTIONAL_LABEL = words_of(MAX_LABEL_BYTES, false)
kinds.TEXT = words_of(MAX_TEXT_BYTES, true)
kinds.OPTIONAL_TEXT = words_of(MAX_TEXT_BYTES, false)

kinds.NAME = validate.kind({ required = true }, "1 to 64 letters, digits, - and _", function(value)
  return type(value) == "string" and #value <= 64 and value:match "^[%w_-]+$" or nil
end)

---The option `words`. It gives all of them, with the defaults filled in.
---@param defaults table<string, string|false> False for a word that has none.
---@return rfid.Kind
function kinds.words(defaults)
  local schema = {}
  for name, word in pairs(defaults) do
    local label = kinds.OPTIONAL_LABEL
    schema[name] = validate.kind({ default = word or nil }, label.expected, label.convert)
  end
  local spec = { default = validate.options({}, schema, "words") }
  return validate.kind(spec, 'a table like { cancel = "Abbrechen" }', function(value, name)
    return type(value) == "table" and validate.options(value, schema, name) or nil
  end)
end

kinds.OPTIONS = { title = kinds.OPTIONAL_LABEL, words = kinds.words(kinds.WORDS) }

local HEADINGS = validate.list { of = kinds.LABEL, max = MAX_COLUMNS }
local ROWS = validate.table { default = {} }
local ROW = validate.table { required = true }

---@param headings any
---@param rows any
---@param status rfid.Kind
---@return {headings: string[], rows: {cells: string[], status: string?}[], more: integer}
function kinds.table(headings, rows, status)
  headings = validate.value(headings, HEADINGS, "table: the headings")
  rows = validate.value(rows, ROWS, "table: the rows")
  local shown = {}
  for index = 1, math.min(#rows, MAX_ROWS) do
    local row, cells = validate.value(rows[index], ROW, "table: each row"), {}
    for column = 1, math.min(math.max(#headings, #row), MAX_COLUMNS) do
      cells[column] = row[column] == nil and "" or kinds.shown(row[column])
    end
    local colour = row.status and validate.value(row.status, status, "table: a row's status")
    shown[index] = { cells = cells, status = colour or nil }
  end
  return { headings = headings, rows = shown, more = #rows - #shown }
end

return kinds
