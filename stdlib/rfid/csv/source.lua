---Internal. Tells from a file's bytes, whatever its name, what sort of list it is, and opens it.
local code_page = require "rfid.csv.code_page"
local records = require "rfid.csv.records"
local report = require "rfid.csv.report"

local source = {}

local SAVE_AS = "save it as .xlsx or .csv"
-- By what the first bytes match.
local OTHER_FORMATS = {
  {
    "^\xD0\xCF\x11\xE0",
    "it is an old Excel workbook (.xls), or has a password: " .. SAVE_AS .. ", without a password",
  },
  { "^PK\3\4.*vnd%.oasis%.opendocument", "it is an OpenDocument file (.ods): " .. SAVE_AS },
}
local MARKUP = { "^%s*<%?xml", "^%s*<!doctype", "^%s*<html", "^%s*<table", "^mime%-version:" }

---@class rfid.ListFile
---@field grids rfid.Grid[] The ways in which it could be cut into cells.
---@field encoding string?
---@field sheet string?
---@field other_sheets string[]?
---@field warning string?

---@param bytes string
---@param path string
---@param given string? The encoding.
---@return rfid.ListFile?, rfid.Error?
local function open_text(bytes, path, given)
  local decoded, problem, line = code_page.decode(bytes, given)
  if not decoded then return report.fail({ path = path, line = line }, problem) end
  for _, start in ipairs(MARKUP) do
    if decoded.text:sub(1, 100):lower():find(start) then
      local cause = "it is XML or a web page, as some programs export for Excel: "
      return report.fail({ path = path }, cause .. SAVE_AS)
    end
  end
  return {
    grids = records.grids(decoded.text),
    encoding = decoded.encoding,
    warning = decoded.warning,
  }
end

---@param bytes string
---@param path string
---@param options {encoding: string?, sheet: string?}
---@return rfid.ListFile?, rfid.Error?
function source.open(bytes, path, options)
  for _, format in ipairs(OTHER_FORMATS) do
    if bytes:sub(1, 100):find(format[1]) then return report.fail({ path = path }, format[2]) end
  end
  if bytes:find "^PK\3\4" then return require "rfid.csv.xlsx"(bytes, path, options.sheet) end
  return open_text(bytes, path, options.encoding)
end

return source
