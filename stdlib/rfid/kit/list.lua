---Internal. A list of kits and their parts.
local assign = require "rfid.kit.assign"
local errors = require "rfid.internal.base.errors"
local files = require "rfid.internal.script.files"
local pace = require "rfid.internal.base.pace"
local rules = require "rfid.station.rules"
local tables = require "rfid.internal.base.tables"
local tag_list = require "rfid.station.tag_list"
local text = require "rfid.internal.base.text"
local unicode = require "rfid.internal.base.unicode"
local validate = require "rfid.internal.base.validate"

---@class rfid.KitResult
---@field kit string
---@field complete boolean Nothing is missing.
---@field missing table<string, integer> How many of each part.
---@field extra table<string, integer> By part name, or by id for a tag that is no part of this kit.
---@field found table<string, string[]> The ids that were counted for each part.

---@class rfid.KitListOptions: rfid.ListOptions
---@field kit string? The kit of a file without that column. By default, the file's name.

---@class rfid.KitList
---@field path string?
---@field options rfid.KitListOptions? Internal. How that file was read.
---@field private rows table<string, table[]> By kit.
---@field private names string[]
---@field private indexes table<string, rfid.RuleIndex> Made when a kit is first checked.
local List = { __name = "rfid.KitList" }
List.__index = List

local MAX_QUANTITY = 1000000
local SPEC = {
  columns = tables.merge(tag_list.COLUMNS, { kit = "text", part = "text", quantity = "integer" }),
  order = { "kit", "part", "quantity", "id", "gtin" },
  more_titles = {
    part = [[item name, product, product name, name, description, bezeichnung, item number, item no,
      item, value, designation, comment, designator, reference, ref]],
  },
}
local FIELDS = { "kit", "part", "quantity", "id", "prefix", "gtin", "serial", "rule" }
-- Ignoring such a column would make one of each part enough.
local QUANTITY_WORDS = {}
for word in ("quantity quantities qty qnty count amount pcs pieces menge anzahl"):gmatch "%a+" do
  QUANTITY_WORDS[word] = true
end
local ID = validate.id { required = true }

---@param row table
---@param ids table<string, true> Those that its kit already has.
---@return string? problem
local function check_row(row, ids)
  if type(row.kit) ~= "string" or type(row.part) ~= "string" then
    return ("its %s is missing: every row names its kit and its part"):format(
      row.kit and "part" or "kit"
    )
  end
  row.kit, row.part = unicode.compose(row.kit), unicode.compose(row.part)
  row.quantity = math.tointeger(row.quantity or 1)
  if not row.quantity or row.quantity < 1 or row.quantity > MAX_QUANTITY then
    return ("its quantity must be a whole number from 1 to %d"):format(MAX_QUANTITY)
  end
  local id = row.id or row.badge
  if not id then return nil end
  local key = row.kit .. "\0" .. id
  if row.quantity > 1 or ids[key] then
    return ("the kit needs the id %s more than once: use a prefix or gtin"):format(id)
  end
  ids[key] = true
  return nil
end

---@param rows table[]
---@return rfid.KitList?, integer?, string?
local function build(rows)
  local list, ids = setmetatable({ rows = {}, names = {}, indexes = {} }, List), {}
  local spellings = {}
  for index, row in ipairs(rows) do
    local problem = check_row(row, ids)
    if problem then return nil, index, problem end
    if not list.rows[row.kit] then
      local folded = row.kit:lower():gsub("\u{A0}", ""):gsub("%s+", "")
      if spellings[folded] then
        return nil,
          index,
          ('the kit "%s" is spelt "%s" further up'):format(row.kit, spellings[folded])
      end
      spellings[folded] = row.kit
      list.rows[row.kit], list.names[#list.names + 1] = {}, row.kit
    end
    table.insert(list.rows[row.kit], row)
    pace()
  end
  if #rows == 0 then return nil, nil, "it lists no parts" end
  return list
end

---Internal.
---@param given any
---@param what string
---@return rfid.KitListOptions
function List.read_options(given, what)
  return tag_list.options(given, SPEC, what, { kit = validate.string() })
end

---Gives each row what the file has no column for. A list without parts, such as a reader's export,
---names each by its rule, and may have a tag many times, beside a count of its reads.
---@param by_name table<string, rfid.Column>
---@param kit string
---@return fun(row: table): boolean is_new
local function completing(by_name, kit)
  local seen = {}
  return function(row)
    if not by_name.kit then row.kit = kit end
    if by_name.part then return true end
    row.part = row[rules.kind_of(row)]
    if row.prefix or row.gtin then return true end
    local key = ("%s\0%s"):format(row.kit, row.part)
    local is_new = not seen[key]
    row.quantity, seen[key] = nil, true
    return is_new
  end
end

---@param file rfid.OpenList
---@param options rfid.KitListOptions
---@return string? problem
local function overlooked_quantity(file, options)
  if file.columns.by_name.quantity or options.headers.quantity == false then return nil end
  for _, name in ipairs(file.columns.ignored) do
    if QUANTITY_WORDS[name:match "%a+"] then
      local advice = 'the column "%s" should be named "quantity"; or give headers = '
      return (advice .. '{ quantity = "%s" }, or { quantity = false }'):format(name, name)
    end
  end
  return nil
end

---Internal: see `kit.load`.
---@param path string
---@param options rfid.KitListOptions
---@return rfid.KitList?, rfid.Error?
function List.from_file(path, options)
  path = files.locate(path)
  local tags, err = tag_list.open(path, SPEC, options)
  if not tags then return nil, err end
  local file, kit = tags.list, options.kit or path:match("[^/]*$"):gsub("%.%w+$", "")
  local overlooked = overlooked_quantity(file, options)
  if overlooked then return file:fail(file.layout.header.line, overlooked) end
  local rows, failure =
    tags:rows({ "kit", "part", "quantity" }, completing(file.columns.by_name, kit))
  if not rows then return nil, failure end
  local list, index, problem = build(rows)
  if not list then return file:fail(rows.lines[index], problem) end
  list.path, list.options = path, options
  return list
end

---Internal. Loads a file, and again whenever it is saved.
---@param path string
---@param options rfid.KitListOptions
---@param changed function
---@return rfid.LiveFile
function List.follow(path, options, changed)
  return tag_list.follow("kit list", path, options, List.from_file, changed)
end

---Internal: see `kit.load`.
---@param given table[]
---@param default_kit string? For rows that name none.
---@return rfid.KitList?, rfid.Error?
function List.from_table(given, default_kit)
  local rows = {}
  local function fail(index, problem)
    return nil,
      errors.new(
        nil,
        "failed",
        ("the kit list%s: %s"):format(index and ", row " .. index or "", problem)
      )
  end
  for index, row in ipairs(given) do
    if type(row) ~= "table" then return fail(index, "it must be a table") end
    for name in pairs(row) do
      if not tables.index_of(FIELDS, name) then
        return fail(index, text.unknown("field", name, FIELDS))
      end
    end
    rows[index] = tables.merge(row, { kit = math.type(row.kit) and tostring(row.kit) or nil })
    rows[index].kit = rows[index].kit or default_kit
    local problem = rules.normalise(rows[index])
    if problem then return fail(index, problem) end
    pace()
  end
  local list, index, problem = build(rows)
  if not list then return fail(index, problem) end
  return list
end

---The names of its kits, in the list's order.
---@return string[]
function List:kits()
  return table.move(self.names, 1, #self.names, 1, {})
end

---@private
---@param name string
---@return rfid.RuleIndex
function List:index_of(name)
  if not self.indexes[name] then
    local index = rules.index()
    for _, row in ipairs(self.rows[name]) do
      local group = index:add(row)
      group.capacity = (group.capacity or 0) + row.quantity
      pace()
    end
    self.indexes[name] = index
  end
  return self.indexes[name]
end

---In the order of their ids, so that the result does not depend on the order of reading.
---@param index rfid.RuleIndex
---@param tags (rfid.Tag|string)[]
---@return rfid.KitCandidate[]
local function candidates_of(index, tags)
  local by_id, ids, candidates = {}, {}, {}
  for _, tag in ipairs(tags) do
    local id = type(tag) == "table" and tag.id or tag
    id = id == "" and id or validate.value(id, ID, "check: each tag") -- a blank tag may have no id
    if not by_id[id] then
      by_id[id], ids[#ids + 1] = tables.merge(type(tag) == "table" and tag or {}, { id = id }), id
    end
    pace()
  end
  table.sort(ids)
  for place, id in ipairs(ids) do
    candidates[place] = { tag = by_id[id], groups = index:matches(by_id[id]) }
    pace(1 + #index.functions // 8)
  end
  return candidates
end

---@param counts table<string, integer>
---@param name string
---@param count integer
local function add(counts, name, count)
  if count > 0 then counts[name] = (counts[name] or 0) + count end
end

-- Finds a part under a name that the script has in another form of Unicode.
local BY_COMPOSED_NAME = {
  __index = function(by_part, name)
    return type(name) == "string" and rawget(by_part, unicode.compose(name)) or nil
  end,
}

---@param by_part table<string, any>
local function accept_any_form(by_part)
  for name in pairs(by_part) do
    if name:find "[\x80-\xFF]" then setmetatable(by_part, BY_COMPOSED_NAME) end
  end
end

---Where rules overlap, it finds a complete assignment if there is one.
---@param name string The kit's.
---@param tags (rfid.Tag|string)[]
---@return rfid.KitResult?, rfid.Error?
function List:check(name, tags)
  name = math.type(name) and tostring(name)
    or validate.value(name, validate.string { required = true }, "check: the kit's name")
  validate.value(tags, validate.table { required = true }, "check: the tags")
  name = unicode.compose(name)
  if not self.rows[name] then
    return nil, errors.new(nil, "range", text.unknown("kit", name, self.names))
  end
  local index = self:index_of(name)
  local candidates, placed = candidates_of(index, tags), {}
  assign(candidates, function(group)
    return group.capacity
  end)
  local result = { kit = name, missing = {}, extra = {}, found = {} }
  for _, candidate in ipairs(candidates) do
    local place, fits = candidate.place, candidate.groups[1]
    if place then
      placed[place] = placed[place] or {}
      table.insert(placed[place], candidate.tag.id)
    else
      add(result.extra, fits and fits.rows[1].part or candidate.tag.id, 1)
    end
  end
  for _, group in ipairs(index.groups) do
    local ids, used = placed[group] or {}, 0
    for _, row in ipairs(group.rows) do
      local found, count = result.found[row.part] or {}, math.min(row.quantity, #ids - used)
      result.found[row.part] = table.move(ids, used + 1, used + count, #found + 1, found)
      add(result.missing, row.part, row.quantity - count)
      used = used + count
    end
  end
  for _, by_part in ipairs { result.missing, result.extra, result.found } do
    accept_any_form(by_part)
  end
  result.complete = next(result.missing) == nil
  return result
end

return List
