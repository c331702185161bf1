---Internal. Rules that pick tags by id, by the id's start, by GTIN or by a function, indexed so
---that the cost per tag does not grow with their number.
local cells = require "rfid.csv.cells"
local epc = require "rfid.epc"
local validate = require "rfid.internal.base.validate"

local rules = {
  ---The columns of a list that hold a rule.
  COLUMNS = { id = "id", prefix = "hex", gtin = "gtin" },
}

---Rules that are alike share one group.
---@class rfid.RuleGroup
---@field rows table[]

---@class rfid.RuleIndex
---@field groups rfid.RuleGroup[]
---@field private id table<string, rfid.RuleGroup>
---@field private prefix table<string, rfid.RuleGroup>
---@field private gtin table<string, rfid.RuleGroup>
---@field private rule table<function, rfid.RuleGroup>
---@field private functions function[]
---@field private prefix_lengths integer[] The longest first.
local Index = {}
Index.__index = Index

local KINDS = { "id", "prefix", "gtin", "rule" }
local ID = validate.id()

---Finds the one rule that a row has.
---@param row table
---@return string? kind, string? problem
function rules.kind_of(row)
  local found
  for _, kind in ipairs(KINDS) do
    if row[kind] ~= nil and found then
      return nil, ("it has both %s and %s: keep one"):format(found, kind)
    end
    if row[kind] ~= nil then found = kind end
  end
  if not found then return nil, "it needs an id, a prefix or a gtin" end
  return found
end

---Brings the rule of a row that a script wrote into the form that a list's has.
---@param row table Changed in place.
---@return string? problem
function rules.normalise(row)
  local kind, problem = rules.kind_of(row)
  if not kind then return problem end
  local value = row[kind]
  if validate.FUNCTION.convert(value) then
    row[kind] = nil
    row.rule = value
  elseif kind == "rule" then
    return "its rule must be a function"
  elseif kind == "id" then
    row.id = ID.convert(value)
    return not row.id and "its id must be a string of hex digits, two per byte" or nil
  elseif type(value) == "string" or kind == "gtin" and math.type(value) == "integer" then
    row[kind], problem = cells[rules.COLUMNS[kind]](tostring(value))
    return problem and ("its %s %s"):format(kind, problem)
  else
    return ("its %s must be a string"):format(kind)
  end
  return nil
end

---@return rfid.RuleIndex
function rules.index()
  local index = { id = {}, prefix = {}, gtin = {}, rule = {} }
  index.groups, index.functions, index.prefix_lengths = {}, {}, {}
  return setmetatable(index, Index)
end

---@param length integer
function Index:note_prefix_length(length)
  local lengths, place = self.prefix_lengths, 1
  while lengths[place] and lengths[place] > length do
    place = place + 1
  end
  if lengths[place] ~= length then table.insert(lengths, place, length) end
end

---@param row table With exactly one rule.
---@return rfid.RuleGroup
function Index:add(row)
  local kind = rules.kind_of(row)
  local key = row[kind]
  local group = self[kind][key]
  if not group then
    group = { rows = {} }
    self[kind][key], self.groups[#self.groups + 1] = group, group
    if kind == "prefix" then self:note_prefix_length(#key) end
    if kind == "rule" then table.insert(self.functions, key) end
  end
  table.insert(group.rows, row)
  return group
end

---The groups that a tag fits, the most specific first.
---@param tag rfid.Tag|{id: string}
---@return rfid.RuleGroup[]
function Index:matches(tag)
  local found = { self.id[tag.id] }
  if next(self.gtin) then
    local decoded = epc.decode(tag)
    found[#found + 1] = decoded and self.gtin[decoded.gtin]
  end
  for _, length in ipairs(self.prefix_lengths) do
    found[#found + 1] = length <= #tag.id and self.prefix[tag.id:sub(1, length)] or nil
  end
  for _, rule in ipairs(self.functions) do
    if rule(tag) then found[#found + 1] = self.rule[rule] end
  end
  return found
end

---A filter is a function of a tag, the start of an id, a table with `id`, `prefix` or `gtin`, or a
---list of any of those. The option's value becomes a function.
rules.FILTER = validate.kind(
  {},
  "a function, the start of an id, or a table of rules",
  function(value, name)
    if validate.FUNCTION.convert(value) then return value end
    if type(value) ~= "string" and type(value) ~= "table" then return nil end
    local index = rules.index()
    for _, item in
      ipairs((type(value) == "string" or next(value) and not value[1]) and { value } or value)
    do
      local plain = type(item) ~= "table" or validate.FUNCTION.convert(item)
      local row = plain and { prefix = item }
        or { id = item.id, prefix = item.prefix, gtin = item.gtin }
      local problem = rules.normalise(row)
      if problem then validate.fail("%s: %s", name, problem) end
      index:add(row)
    end
    return function(tag)
      return index:matches(tag)[1] ~= nil
    end
  end
)

return rules
