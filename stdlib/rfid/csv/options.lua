---Internal. The options that say how a file is read, wherever a list is taken.
local core_text = require "rfid.core.text"
local records = require "rfid.csv.records"
local text = require "rfid.internal.base.text"
local titles = require "rfid.csv.titles"
local validate = require "rfid.internal.base.validate"

local options = {}

---@class rfid.ListOptions
---@field headers table<string, string|integer|false>? A column's title or number; false for none.
---@field sheet string? In a workbook. By default, the first.
---@field encoding string? Such as "cp949". By default, it is recognised or guessed.

local NUMBER = validate.integer { min = 1, max = records.MAX_CELLS }
local TITLE = validate.kind(nil, "a column's title, its number, or false", function(value)
  if value == false or type(value) == "string" and value:find "%S" then return value end
  return NUMBER.convert(value)
end)

---@type rfid.Schema
options.SCHEMA = {
  headers = validate.table { default = {} },
  sheet = validate.string(),
  encoding = validate.kind(nil, 'one that `iconv --list` shows, such as "cp949"', function(value)
    -- A name with "//IGNORE" would drop what it cannot read.
    local is_name = type(value) == "string" and value:find "^[%w_.:-]+$"
    return is_name and core_text.to_utf8("", value) and value or nil
  end),
}

---Raises for a name that no row could be keyed by.
---@param name any
---@param what string
function options.check_name(name, what)
  local normal = titles.name(tostring(name))
  if name ~= normal then validate.fail('%s: write the column "%s" as "%s"', what, name, normal) end
end

---@param headers table
---@param columns table<string, any>? Those that it may name.
---@param what string
---@return table<string, string|integer|false>
function options.check_headers(headers, columns, what)
  local checked, used = {}, {}
  for _, name in ipairs(text.sorted_keys(headers)) do
    if columns and not columns[name] then
      validate.fail(
        "%s: headers: %s",
        what,
        text.unknown("column", name, text.sorted_keys(columns))
      )
    end
    options.check_name(name, what)
    local title = validate.value(headers[name], TITLE, ("%s: headers.%s"):format(what, name))
    if title and used[title] then
      validate.fail("%s: headers: %s and %s are the same column", what, used[title], name)
    end
    checked[name], used[title] = title, name
  end
  return checked
end

return options
