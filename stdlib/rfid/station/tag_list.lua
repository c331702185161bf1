---Internal. Reads a list whose rows name tags: a kit list or an allow list.
local List = require "rfid.csv.list"
local badges = require "rfid.station.badges"
local cells = require "rfid.csv.cells"
local csv_options = require "rfid.csv.options"
local epc = require "rfid.epc"
local id_forms = require "rfid.internal.base.id_forms"
local live_file = require "rfid.station.live_file"
local rules = require "rfid.station.rules"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local tag_list = {}

---The columns that can name a tag.
tag_list.COLUMNS = tables.merge(
  rules.COLUMNS,
  { decimal = "decimal", wiegand = "badge", facility = "badge", card = "badge", serial = "text" }
)
-- Those that say most about the tag come first.
local BY_PRECISION = { "id", "decimal", "wiegand", "card", "prefix", "gtin" }
-- Digits in an `id` column that are fewer than this are no badge's number that has lost its zeros.
local BADGE_DIGITS = { FEWEST = 5, FEWEST_IN_LONGEST = 7 }

local BOTH_WAYS = "ids of digits alone match as hex, and as the decimal number on a badge: "
  .. 'name the column "decimal", or put a space in each hex id'
local AS_HEX = "an id of ten digits is read as hex, like the others: put a space in it, "
  .. 'or move it to a column "decimal" if it is the number on a badge'

---The one place where a list's cell becomes an id.
---@param cell string
---@return string? id, string? problem
local function id_of(cell)
  local id, problem = cells.id(id_forms.without_0x(cell))
  if not id and rules.is_name(cell) then
    id, problem = epc.key(cell)
  elseif not id and not cell:find "%D" and #cell < 10 then
    problem = problem .. '. If it is the number on a badge, name the column "decimal"'
  end
  return id, problem
end

---@param cell string
---@return string? prefix, string? problem
local function prefix_of(cell)
  return cells.hex(id_forms.without_0x(cell))
end

---@param gtin string
---@param serial string
---@return string? key, string? problem
local function identity_of(gtin, serial)
  local damage = cells.lost_digits(serial)
  if damage then return nil, damage end
  return epc.key(gtin, serial)
end

---@class rfid.TagList
---@field list rfid.OpenList
---@field private choices string[][] The columns that name tags, by which have a say first.
---@field private has_decimal_ids boolean?
---@field private warned table<string, true>
local TagList = {}
TagList.__index = TagList

---@private
---@param record rfid.Record
---@param warning string
function TagList:warn_once(record, warning)
  if not self.warned[warning] then self.list:warn(record.line, warning) end
  self.warned[warning] = true
end

---@param cell string
---@return boolean
local function could_be_decimal(cell)
  local is_stripped = #cell < 10 and #cell >= BADGE_DIGITS.FEWEST and not cell:find "^0"
  return (#cell == 10 or is_stripped) and not cell:find "%D" and cells.decimal(cell) ~= nil
end

---Whether the whole `id` column could be the numbers on badges.
---@private
---@return boolean
function TagList:ids_are_decimal()
  if self.has_decimal_ids == nil then
    local longest = 0
    local has_hex = self.list:scan(function(record)
      local cell = self.list:cell(record, "id") or ""
      if not could_be_decimal(cell) then return id_of(cell) end
      longest = math.max(longest, #cell)
    end)
    self.has_decimal_ids = not has_hex and longest >= BADGE_DIGITS.FEWEST_IN_LONGEST
  end
  return self.has_decimal_ids
end

---Ten digits may be a hex id or a badge's decimal number. Where the list leaves that open, both
---match. Among hex ids, only the two zeros with which most printed numbers begin leave it open.
---@private
---@param record rfid.Record
---@param row table
---@return rfid.Error?
function TagList:read_id(record, row)
  local cell = self.list:cell(record, "id")
  local is_open = could_be_decimal(cell)
    and (self:ids_are_decimal() or #cell == 10 and cell:find "^00")
  if not is_open then
    local id, err = self.list:value(record, "id", id_of)
    row.id = id
    if #cell == 10 and could_be_decimal(cell) then self:warn_once(record, AS_HEX) end
    return err
  end
  local id, decimal = id_of(cell), cells.decimal(cell)
  row.id, row.badge = id or decimal, #cell == 10 and decimal or badges.digits_key(cell)
  self:warn_once(record, BOTH_WAYS)
  return nil
end

---@private
---@param record rfid.Record
---@param row table
---@return rfid.Error?
function TagList:read_card(record, row)
  local list = self.list
  local err
  if not list:cell(record, "facility") then
    row.badge, err = list:value(record, "card", badges.card_alone)
    return err
  end
  for _, name in ipairs { "facility", "card" } do
    row[name], err = list:value(record, name, badges[name])
    if err then return err end
  end
  row.badge = badges.wiegand_key(row.facility, row.card)
  return nil
end

---@private
---@param record rfid.Record
---@param row table
---@param name string
---@return rfid.Error?
function TagList:read_column(record, row, name)
  if name == "id" then return self:read_id(record, row) end
  if name == "card" then return self:read_card(record, row) end
  local value, err = self.list:value(record, name, name == "prefix" and prefix_of or badges[name])
  if value and name == "gtin" and self.list:cell(record, "serial") then
    row.id, err = self.list:value(record, "serial", function(cell)
      return identity_of(value, cell)
    end)
    return err
  end
  row[name], row.badge = value, not rules.COLUMNS[name] and value or nil
  return err
end

---Gives the row its rule: from the first of `choices` in which the record has a cell.
---@private
---@param record rfid.Record
---@param row table
---@return rfid.Error?
function TagList:read_rule(record, row)
  for _, names in ipairs(self.choices) do
    local is_found = false
    for _, name in ipairs(names) do
      if self.list:cell(record, name) then
        local err = self:read_column(record, row, name)
        if err then return err end
        is_found = true
      end
    end
    if is_found then break end
  end
  if (row.gtin or row.prefix) and not row.id and self.list:cell(record, "id") then
    local title = self.list.columns.by_name.id.title
    local advice = 'its %s counts, and not its "%s"; to change that, give headers = { id = "%s" }'
    self:warn_once(record, advice:format(row.gtin and "gtin" or "prefix", title, title))
  end
  local _, problem = rules.kind_of(row)
  return problem and select(2, self.list:fail(record.line, problem))
end

---@param names string[] The other columns to take.
---@param keep (fun(row: table): boolean)?
---@return rfid.CsvRows?, rfid.Error?
function TagList:rows(names, keep)
  return self.list:rows(function(record)
    local row = {}
    local err
    for _, name in ipairs(names) do
      row[name], err = self.list:value(record, name)
      if err then return nil, err end
    end
    err = self:read_rule(record, row)
    return not err and (not keep or keep(row)) and row or nil, err
  end)
end

---Columns that the script has named have a say first. Then come `id`, `prefix` and `gtin` under
---those very titles, of which a row may fill only one, and then all others.
---@param by_name table<string, rfid.Column>
---@return string[][]
local function choices_of(by_name)
  local given, exact, others = {}, {}, {}
  for _, name in ipairs(BY_PRECISION) do
    local found = by_name[name] and by_name[name].found
    if found == "exact" and rules.COLUMNS[name] then
      table.insert(exact, name)
    elseif found then
      table.insert(found == "given" and given or others, { name })
    end
  end
  if exact[1] then table.insert(given, exact) end
  return table.move(others, 1, #others, #given + 1, given)
end

---Whether "Id" stands above the rows' numbers, as in KiCad's lists, beside the tags' column.
---@param list rfid.OpenList
---@return boolean
local function has_row_numbers_as_ids(list)
  local first = list.layout.rows[1]
  if not first or list:cell(first, "id") ~= "1" then return false end
  for _, name in ipairs(BY_PRECISION) do
    if name ~= "id" and list:cell(first, name) then return true end
  end
  return false
end

---@param path string
---@param spec rfid.ListSpec
---@param options rfid.ListOptions
---@return rfid.TagList?, rfid.Error?
function tag_list.open(path, spec, options)
  spec = tables.merge(spec, options, { required = {} })
  spec.incidental = { decimal = true, wiegand = true, facility = true, card = true, serial = true }
  local list, err = List.from_file(path, spec)
  if not list then return nil, err end
  if not options.headers.id and has_row_numbers_as_ids(list) then list:ignore "id" end
  local choices, header = choices_of(list.columns.by_name), list.layout.header
  if not choices[1] then
    local what = "that names tags, such as id, prefix, gtin or decimal"
    return list:fail(header and header.line, list.wanted:lacks(header or {}, what, "id"))
  end
  return setmetatable({ list = list, choices = choices, warned = {} }, TagList)
end

---@param given any
---@param spec rfid.ListSpec
---@param what string
---@param more rfid.Schema?
---@return rfid.ListOptions
function tag_list.options(given, spec, what, more)
  -- A path is often given as `assert(path, "message")`, which returns its message too.
  if type(given) == "string" then given = nil end
  local options = validate.options(given, tables.merge(csv_options.SCHEMA, more or {}), what)
  options.headers = csv_options.check_headers(options.headers, spec.columns, what)
  return options
end

---@param value any
---@return string
local function in_words(value)
  if type(value) ~= "table" then return tostring(value) end
  local parts = {}
  for index, key in ipairs(text.sorted_keys(value)) do
    parts[index] = ("%s=%s"):format(key, in_words(value[key]))
  end
  return "{" .. table.concat(parts, ",") .. "}"
end

---Loads a list, and again when it is saved or when a new version of the script has other options.
---@param name string
---@param path string
---@param options rfid.ListOptions
---@param load fun(path: string, options: rfid.ListOptions): any, any
---@param changed function?
---@return rfid.LiveFile
function tag_list.follow(name, path, options, load, changed)
  return live_file(("%s %s"):format(name, in_words(options)), path, function(located)
    return load(located, options)
  end, changed)
end

return tag_list
