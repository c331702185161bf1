---Internal. Tells from their cells which column is what, in a list without a header.
local cells = require "rfid.csv.cells"
local header = require "rfid.csv.header"
local tables = require "rfid.internal.base.tables"
local titles = require "rfid.csv.titles"

local headerless = {}

local SORTS = { id = "id", gtin = "gtin", integer = "number", number = "number", text = "text" }

---@param cell string
---@return "gtin"|"id"|"number"|"text"
local function sort_of(cell)
  if cell:find "^%d+$" and #cell >= 13 and cells.gtin(cell) then return "gtin" end
  if titles.looks_like_id(cell) then return "id" end
  return cells.number(cell, ".") and "number" or "text"
end

---@param rows rfid.Record[]
---@param width integer
---@return table<string, integer[]> columns By what most of their cells are.
local function columns_by_sort(rows, width)
  local columns = { id = {}, gtin = {}, number = {}, text = {} }
  for index = 1, width do
    local counts, most = {}, nil
    for _, row in ipairs(rows) do
      local sort = (row[index] or "") ~= "" and sort_of(row[index])
      if sort then
        counts[sort] = (counts[sort] or 0) + 1
        most = counts[sort] > (counts[most] or 0) and sort or most
      end
    end
    if most then table.insert(columns[most], index) end
  end
  return columns
end

---Columns of one sort are taken in order, if there are as many as are wanted.
---@param rows rfid.Record[]
---@param width integer
---@param wanted rfid.Wanted
---@return table<string, integer>? places Nil unless it is clear which column has the tags.
local function guess(rows, width, wanted)
  local spec, found = wanted.spec, columns_by_sort(rows, width)
  local names, places = { id = {}, gtin = {}, number = {}, text = {} }, {}
  for _, name in ipairs(spec.order or wanted.names) do
    table.insert(names[SORTS[(spec.columns or {})[name]]] or {}, name)
  end
  if spec.order and #found.text == 1 then names.text = { names.text[#names.text] } end
  for sort, indexes in pairs(found) do
    if #indexes == #names[sort] then
      for place, index in ipairs(indexes) do
        places[names[sort][place]] = index
      end
    elseif sort ~= "text" and indexes[1] and names[sort][1] then
      return nil
    end
  end
  return (places[names.id[1]] or places[names.gtin[1]]) and places or nil
end

---@param layout rfid.ListLayout
---@return boolean Whether a row that could be one of the list, or its header, stands above.
local function skips_a_row(layout)
  for _, record in ipairs((header.sample(layout.grid))) do
    local is_title = header.is_comment(record) or header.filled(record) == 1 and layout.width > 1
    if record.line < layout.first_line and not is_title then return true end
  end
  return false
end

---@param grids rfid.Grid[]
---@param wanted rfid.Wanted
---@return rfid.ListLayout?
function headerless.find(grids, wanted)
  local layout, places = header.find(grids), {}
  if not layout then return nil end
  for name, given in pairs(wanted.spec.headers) do
    if type(given) == "string" then return nil end
    places[name] = given or nil
  end
  if not next(places) then
    if layout.header or skips_a_row(layout) then return nil end
    places = guess(layout.rows, layout.width, wanted)
    return places and tables.merge(layout, { places = places })
  end
  -- The script has numbered the columns. A first row is a header only if it has words alone, above
  -- a row that has not.
  local first, second = layout.header, layout.rows[1]
  if first and (table.concat(first):find "%d" or not table.concat(second or {}):find "%d") then
    layout.first_line = first.line
  end
  layout.header, layout.places = nil, places
  return layout
end

return headerless
