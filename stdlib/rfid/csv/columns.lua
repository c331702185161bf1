---Internal. Decides which of a file's columns is which of those that are wanted.
local report = require "rfid.csv.report"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local titles = require "rfid.csv.titles"
local unicode = require "rfid.internal.base.unicode"

---@class rfid.Column
---@field name string
---@field index integer
---@field title string?
---@field found "given"|"exact"|"usual" By the option `headers`, by its name, or in another way.

---@class rfid.Wanted
---@field spec rfid.ListSpec
---@field names string[]
---@field private keys table<string, string[]> Of the titles that stand for each name.
---@field private by_key table<string, string>
local Wanted = {}
Wanted.__index = Wanted

-- A row of usual titles is less surely the header than one with the very names.
local USUAL_WEIGHT = 0.9

---@param spec rfid.ListSpec
---@return rfid.Wanted
function Wanted.new(spec)
  local all = tables.merge(spec.columns or {}, spec.headers)
  for _, name in ipairs(spec.required) do
    all[name] = true
  end
  local self = setmetatable({ spec = spec, names = text.sorted_keys(all) }, Wanted)
  self.all, self.keys, self.by_key = all, {}, {}
  for _, name in ipairs(self.names) do
    local given = spec.headers[name]
    self.keys[name] = given == nil and titles.keys_for(name, (spec.more_titles or {})[name])
      or { type(given) == "string" and titles.key(given) or nil }
    for _, key in ipairs(self.keys[name]) do
      self.by_key[key] = key ~= "" and name or nil
    end
  end
  return self
end

---@param title string
---@param name string
---@return boolean
function Wanted:is_titled(title, name)
  local given = self.spec.headers[name]
  if type(given) == "number" or given == false then return false end
  return unicode.compose(titles.name(title)) == unicode.compose(titles.name(given or name))
end

---How much a record looks like the header: about the number of wanted columns that it names.
---@param record rfid.Record
---@return number
function Wanted:score(record)
  local exact, usual, has_id = 0, {}, false
  for _, cell in ipairs(record) do
    local name = self.by_key[titles.key(cell)]
    if self.all[titles.name(cell)] or name and self:is_titled(cell, name) then
      exact = exact + 1
    elseif name and not tables.index_of(usual, name) then
      table.insert(usual, name)
    end
    has_id = has_id or titles.looks_like_id(cell)
  end
  if has_id or not usual[1] then return exact end
  -- Of a title such as "RFID" and the header below it, the header has more cells.
  return exact + USUAL_WEIGHT * #usual + #record / 1e5
end

---Whether the first rows bear a title out. "ID" often stands above the rows' numbers, and a bill
---of materials has columns that are hardly filled.
---@param kind string?
---@param index integer
---@param rows rfid.Record[]
---@return boolean
local function fits(kind, index, rows)
  local filled = 0
  for _, row in ipairs(rows) do
    local cell = row[index] or ""
    if
      kind == "id" and (titles.looks_like_id(cell) or cell:find "^%x%x%x%x$" and cell:find "%a")
    then
      return true
    end
    filled = filled + (cell ~= "" and 1 or 0)
  end
  return kind ~= "id" and filled * 2 > #rows
end

---@private
---@param name string
---@param header rfid.Record
---@param taken table<integer, rfid.Column>
---@return {index: integer, rank: integer}[] candidates The best first. The very name has rank 0.
function Wanted:candidates(name, header, taken)
  local found = {}
  for index, title in ipairs(header) do
    local rank = self:is_titled(title, name) and 0
    if not rank and not self.all[titles.name(title)] and title ~= "" then
      rank = tables.index_of(self.keys[name], titles.key(title))
    end
    if rank and not taken[index] then table.insert(found, { index = index, rank = rank }) end
  end
  table.sort(found, function(a, b)
    return a.rank < b.rank or a.rank == b.rank and a.index < b.index
  end)
  return found
end

---@private
---@param name string
---@param layout rfid.ListLayout
---@param taken table<integer, rfid.Column>
---@return integer? index, string? problem
function Wanted:choose(name, layout, taken)
  local kind, given = (self.spec.columns or {})[name], self.spec.headers[name]
  if type(given) == "number" then return given end
  local all, fitting = self:candidates(name, layout.header, taken), {}
  if given and not all[1] then return nil, self:lacks(layout.header, report.quoted(given)) end
  if not all[2] then return all[1] and all[1].index end
  for _, candidate in ipairs(all) do
    local is_sure = candidate.rank == 0 and (kind ~= "id" or all[2].rank == 0)
    if is_sure or fits(kind, candidate.index, layout.rows) then table.insert(fitting, candidate) end
  end
  local best, second = table.unpack(fitting[1] and fitting or all, 1, 2)
  local matters = not (self.spec.incidental or {})[name] and (best.rank == 0 or kind ~= "text")
  if second and second.rank == best.rank and matters then
    return nil, ('the column "%s" is there twice'):format(name)
  end
  return best.index
end

---The message for a column that the header does not have.
---@param header rfid.Record
---@param what string
---@param name string? To show how to give another title for it.
---@return string
function Wanted:lacks(header, what, name)
  local present = {}
  for _, title in ipairs(header) do
    if title ~= "" and #present < 30 then table.insert(present, titles.name(title)) end
  end
  local advice = name and ('; name it with headers = { %s = "TITLE" }'):format(name) or ""
  return ("the header has no column %s (it has: %s)%s"):format(
    what,
    table.concat(present, ", "),
    advice
  )
end

---A misspelt column would silently leave every row with that column's default.
---@private
---@param ignored string[]
---@param by_name table<string, rfid.Column>
---@return string? problem
function Wanted:misspelt(ignored, by_name)
  for _, name in ipairs(ignored) do
    local meant = not self.all[name] and text.misspelling_of(name, self.names)
    local is_open = meant and self.spec.headers[meant] == nil and not by_name[meant]
    if is_open and not (self.spec.incidental or {})[meant] then
      return ('the column "%s" should be named "%s"'):format(name, meant)
    end
  end
  return nil
end

---@class rfid.Columns: rfid.Column[] In the file's order.
---@field by_name table<string, rfid.Column>
---@field ignored string[]

---Without the option `columns`, those that nobody asked for are taken too.
---@private
---@param taken table<integer, rfid.Column>
---@param layout rfid.ListLayout
---@return rfid.Columns?, string?
function Wanted:complete(taken, layout)
  local columns = { by_name = {}, ignored = {} }
  for index = 1, math.max(layout.width, table.unpack(text.sorted_keys(taken))) do
    local title, column = layout.header and layout.header[index], taken[index]
    local name = layout.header and titles.name(titles.uncommented(title or ""))
      or "column_" .. index
    if not column and name ~= "" and not self.spec.columns and self.spec.headers[name] == nil then
      column = { name = unicode.compose(name), index = index, title = title, found = "exact" }
    end
    if column and columns.by_name[column.name] then
      return nil, ('the column "%s" is there twice'):format(column.name)
    elseif column then
      columns[#columns + 1], columns.by_name[column.name] = column, column
    elseif name ~= "" then
      table.insert(columns.ignored, name)
    end
  end
  for _, name in ipairs(self.spec.required) do
    if not columns.by_name[name] then
      return nil, self:lacks(layout.header or {}, report.quoted(name), name)
    end
  end
  local problem = self:misspelt(columns.ignored, columns.by_name)
  return not problem and columns or nil, problem
end

---@param layout rfid.ListLayout
---@return rfid.Columns?, string?
function Wanted:assign(layout)
  local taken = {}
  -- Those that the script has named get the first choice.
  for _, is_given in ipairs { true, false } do
    for _, name in ipairs(self.names) do
      if (self.spec.headers[name] ~= nil) == is_given then
        local index, problem = layout.places and layout.places[name], nil
        if layout.header then
          index, problem = self:choose(name, layout, taken)
        end
        if problem then return nil, problem end
        if index then
          local title = layout.header and layout.header[index]
          local found = is_given and "given" or title and self:is_titled(title, name) and "exact"
          taken[index] = { name = name, index = index, title = title, found = found or "usual" }
        end
      end
    end
  end
  return self:complete(taken, layout)
end

return Wanted
