---Internal. Opens one sheet of an Excel workbook (ECMA-376) as a list.
local Archive = require "rfid.csv.xlsx.archive"
local Sheet = require "rfid.csv.xlsx.sheet"
local formats = require "rfid.csv.xlsx.formats"
local report = require "rfid.csv.report"
local text = require "rfid.internal.base.text"
local unicode = require "rfid.internal.base.unicode"

local MAX_STRINGS = 1000000
local MAX_DEFINITIONS = 100000 -- of sheets, of styles, and of links between files
local NO_WORKBOOK = "it is a zip archive, but no .xlsx workbook: save it as .xlsx or .csv"

---@param list any[]
---@param item any
---@param most integer
---@param what string
local function append(list, item, most, what)
  if #list == most then Archive.refuse(("it has more than %d %s"):format(most, what)) end
  list[#list + 1] = item
end

---The files that a file links to, each by its id, and by its kind such as "styles".
---@param archive rfid.Archive
---@param name string Or "" for the archive itself.
---@return table<string, {kind: string, file: string}>
local function links_of(archive, name)
  local folder = name:match "^.*/" or ""
  local file, found, links = ("%s_rels/%s.rels"):format(folder, name:sub(#folder + 1)), {}, {}
  if not archive:has(file) then Archive.refuse(NO_WORKBOOK) end
  archive:read(file, {
    Relationship = function(link)
      local target, kind = link.Target or "", (link.Type or ""):match "^.*/(.*)" or ""
      local entry = { kind = kind, file = target:match "^/(.*)" or folder .. target }
      append(found, entry, MAX_DEFINITIONS, "links")
      links[link.Id or kind], links[kind] = entry, entry
    end,
  })
  return links
end

---@alias rfid.SheetEntry {name: string, file: string, is_hidden: boolean}

---@param book rfid.Workbook Gets its `epoch`.
---@param name string
---@param links table
---@return rfid.SheetEntry[] sheets Without those that are only a chart.
local function read_sheets(book, name, links)
  local sheets = {}
  book.archive:read(name, {
    sheet = function(sheet)
      local link = links[sheet.id]
      if not link or link.kind ~= "worksheet" then return end
      local entry = { name = sheet.name or "", file = link.file }
      entry.is_hidden = (sheet.state or "visible") ~= "visible"
      append(sheets, entry, MAX_DEFINITIONS, "sheets")
    end,
    workbookPr = function(settings)
      if Sheet.is_true(settings.date1904) then book.epoch = 1904 end
    end,
  })
  if not sheets[1] then Archive.refuse(NO_WORKBOOK) end
  return sheets
end

---@param book rfid.Workbook
---@param name string
local function read_formats(book, name)
  local custom, found = {}, {}
  book.archive:read(name, {
    numFmt = function(format, parent)
      if parent[1] ~= "numFmts" then return end
      append(found, formats.custom(format.formatCode or ""), MAX_DEFINITIONS, "number formats")
      custom[tonumber(format.numFmtId) or 0] = found[#found]
    end,
    xf = function(style, parent)
      if parent[1] ~= "cellXfs" then return end
      local id = tonumber(style.numFmtId) or 0
      append(book.formats, custom[id] or formats.built_in(id), MAX_DEFINITIONS, "styles")
    end,
  })
end

---@param book rfid.Workbook
---@param name string
local function read_strings(book, name)
  book.archive:read(name, {
    t = Sheet.add_text,
    si = function(item)
      append(book.strings, Sheet.string_of(item), MAX_STRINGS, "different texts")
    end,
  })
end

---@param sheets rfid.SheetEntry[]
---@param wanted string? By default, the first that is not hidden.
---@return rfid.SheetEntry, string[] others
local function choose(sheets, wanted)
  local function folded(name)
    return unicode.compose(name):lower():match "%S.*%S" or name:lower()
  end
  local chosen, others = nil, {}
  for _, sheet in ipairs(sheets) do
    local fits = wanted and folded(sheet.name) == folded(wanted) or not (wanted or sheet.is_hidden)
    if fits and not chosen then
      chosen = sheet
    else
      table.insert(others, sheet.name)
    end
  end
  if chosen then return chosen, others end
  Archive.refuse(wanted and text.unknown("sheet", wanted, others) or "all its sheets are hidden")
end

---@param bytes string
---@param place rfid.ListPlace Gets the sheet's name.
---@param wanted string?
---@return rfid.ListFile
local function read(bytes, place, wanted)
  local archive <close> = Archive.open(bytes)
  local main = links_of(archive, "").officeDocument
  if not main or not main.file:find "%.xml$" then Archive.refuse(NO_WORKBOOK) end
  local book = { archive = archive, strings = {}, formats = {}, epoch = 1900 }
  local links = links_of(archive, main.file)
  local sheet, others = choose(read_sheets(book, main.file, links), wanted)
  if links.styles then read_formats(book, links.styles.file) end
  if links.sharedStrings then read_strings(book, links.sharedStrings.file) end
  place.sheet = sheet.name
  local grid, hidden_rows = Sheet.read(book, sheet.file)
  local warning = ("rows that are hidden or filtered out are read too (%d)"):format(hidden_rows)
  return {
    grids = { grid },
    sheet = sheet.name,
    other_sheets = others,
    warning = hidden_rows > 0 and warning or nil,
  }
end

---@param bytes string
---@param path string
---@param sheet string?
---@return rfid.ListFile?, rfid.Error?
return function(bytes, path, sheet)
  local place = { path = path }
  local is_read, result = pcall(read, bytes, place, sheet)
  if is_read then return result end
  if type(result) ~= "table" or not result.problem then error(result, 0) end
  place.line = result.line
  return report.fail(place, result.problem)
end
