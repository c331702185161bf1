---The classes that depend on the families: options, parameters and native commands. Their names and
---types come from the tables that check them at run time, and their descriptions from the docs.
local core = require "rfid.core.reader"
local families = require "rfid.internal.reader.families"
local markdown = require "tagloom.help.markdown"
local options = require "rfid.internal.reader.options"
local sim = require "rfid.sim"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local tls = require "rfid.internal.device.tls"
local topics = require "tagloom.help.topics"

local COMMAND = "(fun(fields: table?): table?, rfid.Error?)"
local ACTION = "(fun(self: rfid.Simulator, ...: any): any, any)"
local TYPE_OF_PHRASE = {
  ["a whole number"] = "integer",
  ["a number"] = "number",
  ["true or false"] = "boolean",
  ["a string"] = "string",
}

---@param kind rfid.Kind
---@return string types Separated by commas.
local function type_of(kind)
  local choices = kind.expected:match "^one of (.*)"
  if choices then return choices end
  for phrase, name in pairs(TYPE_OF_PHRASE) do
    if kind.expected:find("^" .. phrase) then return name end
  end
  return "any"
end

---@param name string
---@param page string
---@param column string The start of the heading of the table's first column.
---@return string
local function description(name, page, column)
  local found = {}
  for _, topic in ipairs(topics.find_on(name, page)) do
    local columns = topic.row and topic.page.blocks[topic.at].columns
    if columns and columns[1]:find(column) then
      local sharers = topic.row[1]:find "`, `" and "(" .. topic.row[1] .. ") " or ""
      table.insert(found, markdown.plain(sharers .. markdown.describe(columns, topic.row)))
    end
  end
  -- A name that is there twice has two meanings.
  return #found == 1 and found[1] or ""
end

---Each class's fields. A name that several families have gets the types of them all.
local classes = {}

---@param class string
---@param name string
---@param type string
---@param family string?
---@param about string
local function add_field(class, name, type, family, about)
  classes[class] = classes[class] or {}
  local field = classes[class][name] or { types = {}, families = {}, abouts = {} }
  classes[class][name] = field
  for alternative in type:gmatch(type:find "^%(" and ".+" or "[^, ]+") do
    field.types[alternative] = true
  end
  table.insert(field.families, family)
  if about ~= "" and not tables.index_of(field.abouts, about) then
    table.insert(field.abouts, about)
  end
end

---@param class string
---@param schema rfid.Schema?
---@param family string?
---@param page string
---@param column string
local function add_schema(class, schema, family, page, column)
  for name, kind in pairs(schema or {}) do
    local type = name == "sim" and "rfid.sim.Options" or type_of(kind)
    add_field(class, name .. "?", type, family, description(name, page, column))
  end
end

add_schema("rfid.ReaderOptions", options.SHARED, nil, "lua", "^Option")
add_field("rfid.sim.Options", "seed?", "integer", nil, "")
add_field("rfid.sim.Options", "baud?", "integer", nil, "")
add_field("rfid.sim.Options", "telnet?", "boolean", nil, "")
add_field("rfid.sim.Options", "telnet_delay?", "number", nil, "")
add_field("rfid.sim.Options", "latency?", "number", nil, "")
add_field("rfid.sim.Options", "broken_antennas?", "integer[]", nil, "")
add_field("rfid.sim.Options", "radio?", "boolean, table", nil, "")
for _, name in ipairs(families.built_in) do
  local family, simulated = families.load(name), sim.find(name)
  add_schema("rfid.ReaderOptions", family.options, name, name, "^Option")
  add_schema("rfid.ReaderOptions", family.tls and tls.OPTIONS, name, "links", "^Option")
  add_schema("rfid.Parameters", family.parameters, name, name, "")
  add_schema("rfid.sim.Options", simulated.options, name, "sim_" .. name, "^Option$")
  add_schema("rfid.sim.PlaceOptions", sim.new(name).place_options, name, "sim", "place")
  for action in pairs(simulated.actions or {}) do
    add_field("rfid.sim.Actions", action, ACTION, name, description(action, "sim_" .. name, "^$"))
  end
  local own = ("rfid.%s.Native"):format(name)
  for _, command in ipairs(core.commands(name)) do
    add_field(own, command, COMMAND, nil, description(command, name, "^Command"))
    add_field("rfid.Native", command, COMMAND, name, description(command, name, "^Command"))
  end
  local native = family.codec and "table" or own
  add_field(("rfid.%s.Reader: rfid.Reader"):format(name), "native", native, nil, "")
end

---@type table<string, reference.Type>
local types = {}
for class, fields in pairs(classes) do
  local lines = { "---@class " .. class }
  for _, name in ipairs(text.sorted_keys(fields)) do
    local field = fields[name]
    local is_special = #field.families > 0 and #field.families < #families.built_in
    local line = ("---@field %s %s # %s%s"):format(
      name,
      table.concat(text.sorted_keys(field.types), "|"),
      is_special and table.concat(field.families, ", ") .. ". " or "",
      table.concat(field.abouts, "; ")
    )
    table.insert(lines, (line:gsub("[ #]+$", "")))
  end
  types[class:match "^[^:]+"] = { lines = lines, methods = {} }
end
return types
