---Internal. Rules that pick tags by id or identity, by the id's start, by GTIN or by a function,
---indexed so that the cost per tag does not grow with their number.
local badges = require "rfid.station.badges"
local cells = require "rfid.csv.cells"
local epc = require "rfid.epc"
local id_forms = require "rfid.internal.base.id_forms"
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
---@field private id table<string, rfid.RuleGroup> By the keys of `epc.key`.
---@field private without_pc table<string, rfid.RuleGroup> By the rest of what may start with a PC.
---@field private has_identities boolean?
---@field private prefix table<string, rfid.RuleGroup>
---@field private gtin table<string, rfid.RuleGroup>
---@field private badge table<string, rfid.RuleGroup> By the keys of rfid.station.badges.
---@field private rule table<function, rfid.RuleGroup>
---@field private functions function[]
---@field private prefix_lengths integer[] The longest first.
local Index = {}
Index.__index = Index

local KINDS = { "id", "prefix", "gtin", "rule" }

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
  found = found or row.badge and "badge"
  if not found then return nil, "it needs an id, a prefix or a gtin" end
  return found
end

---@param row table Changed in place.
---@return string? problem
local function normalise_id(row)
  if type(row.id) ~= "string" then return "its id must be a string of hex digits, two per byte" end
  -- An id with its PC word in front is no mistake here, since the index finds its tag.
  local key, problem = id_forms.parse(row.id), nil
  if (key or "") == "" then
    key, problem = epc.key(row.id)
  end
  row.id = key
  return problem and "its id " .. problem
end

---Makes one identity of a GTIN and a serial.
---@param row table Changed in place.
---@return string? problem
local function join_serial(row)
  local serial = math.type(row.serial) and math.tointeger(row.serial) or row.serial
  if type(serial) ~= "string" and math.type(serial) ~= "integer" then
    return "its serial must be a string"
  end
  local key, problem = epc.key(row.gtin, tostring(serial))
  row.id, row.gtin = key, nil
  return problem and "it " .. problem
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
    problem = normalise_id(row)
  elseif type(value) == "string" or kind == "gtin" and math.type(value) == "integer" then
    row[kind], problem = cells[rules.COLUMNS[kind]](id_forms.without_0x(tostring(value)))
    problem = problem and ("its %s %s"):format(kind, problem)
  else
    return ("its %s must be a string"):format(kind)
  end
  return problem or row.gtin and row.serial ~= nil and join_serial(row) or nil
end

---@return rfid.RuleIndex
function rules.index()
  local index = { id = {}, prefix = {}, gtin = {}, rule = {}, badge = {}, without_pc = {} }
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

---Nothing but the tag can tell a PC word in front from an id that starts like one, so both match.
---@param key string
---@param group rfid.RuleGroup
function Index:note_key(key, group)
  if key:find "^[(u]" then
    self.has_identities = true
    return
  end
  local meant = id_forms.without_pc(key)
  if meant then self.without_pc[meant] = self.without_pc[meant] or group end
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
    if kind == "id" or kind == "prefix" then self:note_key(key, group) end
    if kind == "prefix" then self:note_prefix_length(#key) end
    if kind == "rule" then table.insert(self.functions, key) end
  end
  if row.badge then self.badge[row.badge] = self.badge[row.badge] or group end
  table.insert(group.rows, row)
  return group
end

---The groups that a tag fits, the most specific first.
---@param tag rfid.Tag|{id: string}
---@return rfid.RuleGroup[]
function Index:matches(tag)
  local found = { self.id[tag.id] }
  found[#found + 1] = self.without_pc[tag.id]
  if self.has_identities then found[#found + 1] = self.id[epc.keys(tag)[2]] end
  if next(self.gtin) then
    local decoded = epc.decode(tag)
    found[#found + 1] = decoded and self.gtin[decoded.gtin]
  end
  if next(self.badge) then
    for _, key in ipairs(badges.keys_of(tag.id)) do
      found[#found + 1] = self.badge[key] ~= found[1] and self.badge[key] or nil
    end
  end
  for _, length in ipairs(self.prefix_lengths) do
    found[#found + 1] = length <= #tag.id and self.prefix[tag.id:sub(1, length)] or nil
  end
  for _, rule in ipairs(self.functions) do
    if rule(tag) then found[#found + 1] = self.rule[rule] end
  end
  return found
end

---Whether a text is meant as a URI or a barcode, and not as hex.
---@param written string
---@return boolean
function rules.is_name(written)
  return written:find "^[(%]UuHh]" ~= nil
end

---@param item any
---@return table
local function row_of(item)
  if type(item) == "table" and not validate.FUNCTION.convert(item) then
    return { id = item.id, prefix = item.prefix, gtin = item.gtin, serial = item.serial }
  end
  local is_name = type(item) == "string" and rules.is_name(item)
  return { [is_name and "id" or "prefix"] = item }
end

---A filter is a function of a tag, the start of an id, a URI or element string, a table with `id`,
---`prefix` or `gtin`, or a list of any of those. The option's value becomes a function.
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
      local row = row_of(item)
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
