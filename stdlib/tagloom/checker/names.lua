---Internal. Finds misspelt names in a script's source, including code that the trial run did not
---reach. It follows only variables that are assigned once, and literal arguments.
local arguments = require "rfid.internal.reader.arguments"
local blocking_call = require "tagloom.checker.blocking_calls"
local core = require "rfid.core.dry_run"
local core_reader = require "rfid.core.reader"
local core_text = require "rfid.core.text"
local dropped_result = require "tagloom.checker.dropped_results"
local pace = require "rfid.internal.base.pace"
local rfid = require "rfid"
local reader_class = require "rfid.reader.methods"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

---What the trial run saw of a reader.
---@class rfid.SeenReader
---@field family string
---@field outputs string[]

---What an expression is known to be.
---@class rfid.Known
---@field name string?
---@field library table?
---@field reader rfid.SeenReader|{}|nil
---@field class {methods: table, events: string[]}? If it is a device other than a reader.
---@field native string? The family.
---@field made_by string? The module whose `new` made it.

---@class rfid.Names
---@field program rfid.Program
---@field report fun(node: rfid.Node, certain: boolean, problem: string)
---@field assigned table<string, true> The keys of all fields that are given a value.
---@field in_tables table<string, true> The keys under which a table may have been given a function.
---@field required table<string, true> The modules that are required.
---@field tested table<string, true> The names and keys that the script tests, as in `if name then`.
---@field unseen boolean Code that cannot be seen may add globals, or add to a library.
---@field known table<rfid.Node, rfid.Known|false>
local Names = {}
Names.__index = Names

local DYNAMIC = { _G = true, _ENV = true, load = true, loadfile = true, dofile = true }
-- Code that uses these has branches for other versions of Lua, which have other globals.
DYNAMIC._VERSION, DYNAMIC.jit = true, true
local PRESET = { arg = true, sim = true, sims = true } -- the last two, to a scenario
local READER_FIELDS = { name = true, family = true, native = true, sim = true }
local OPTIONS_POSITION = { inventory = 1, write_id = 3 }
-- The function that makes each module's device. Its methods and events are in MODULE.device.
local DEVICE_MAKERS = {
  ["rfid.modbus"] = "device",
  ["rfid.printer"] = "open",
  ["rfid.scanner"] = "open",
  ["rfid.stream"] = "open",
}
local MODULES = core.modules()

---@param ... table
---@return string[]
local function keys_of(...)
  return text.sorted_keys(tables.merge(...))
end

---@param node rfid.Node?
---@return string?
local function literal(node)
  return node and node.kind == "string" and node.text or nil
end

---@param node rfid.Node
---@param global string
---@return boolean?
local function calls(node, global)
  return node.kind == "call" and node.object.global and node.object.text == global
end

---The module that a node requires, if it does.
---@param node rfid.Node
---@return string?
local function required_by(node)
  return calls(node, "require") and literal(node.arguments[1]) or nil
end

---The installed module that a node requires, also as in `pcall(require, "name")`.
---@param program rfid.Program
---@param node rfid.Node
---@return string?
local function installed_by(program, node)
  local called = calls(node, "pcall") and node.arguments[1]
  local module = required_by(node)
    or called and called.global and called.text == "require" and literal(node.arguments[2])
  return module and not program.own[module] and module or nil
end

---@param name string
---@param value any
---@return rfid.Known?
local function library(name, value)
  return type(value) == "table" and { name = name, library = value } or nil
end

---@param node rfid.Node
---@return rfid.Known?
function Names:infer(node)
  local variable, module = node.variable, required_by(node)
  if variable and node.global and _G[node.text] ~= nil then
    return variable.assignments == 0 and node.text ~= "_G" and library(node.text, _G[node.text])
  elseif variable then
    return variable.assignments == 1 and variable.value and self:what_is(variable.value)
  elseif module then
    local is_public = tables.index_of(MODULES, module) and not module:find "%..*%."
    return is_public and library(module, require(module))
  end
  local callee = node.kind == "call" and node.object
  local owner = (callee or node).kind == "field" and self:what_is((callee or node).object) or {}
  if callee and owner.library == rfid and callee.text == "reader" then
    return { reader = self.program.readers[self.program.places[node]] or {} }
  elseif callee and callee.text and DEVICE_MAKERS[owner.name] == callee.text then
    local seen = self.program.readers[self.program.places[node]] or {}
    return { reader = seen, class = require(owner.name .. ".device") }
  elseif callee and owner.library and callee.text == "new" then
    return { made_by = owner.name }
  elseif callee then
    return owner.reader and callee.text == "on" and owner
  elseif owner.library == rfid and node.text == "log" then
    return library("rfid.log", rfid.log)
  end
  local has_native = owner.reader and not owner.class
  return has_native and node.text == "native" and { native = owner.reader.family }
end

---@param node rfid.Node
---@return rfid.Known|false
function Names:what_is(node)
  if self.known[node] == nil then
    self.known[node] = false -- two variables may be given each other
    self.known[node] = self:infer(node) or false
  end
  return self.known[node]
end

---Reports an unknown name. It is a mistake only if its use would raise an error and the script
---never tests for it. Otherwise it is at most a warning.
---@param node rfid.Node
---@param what string
---@param valid string[]
---@param all_seen boolean No code that the checker cannot see could have defined it.
function Names:report_nil(node, what, valid, all_seen)
  local nearest, tested = core_text.nearest(node.text, valid), self.tested[node.text]
  nearest = nearest and #nearest > 2 and nearest or nil
  if tested and not (nearest and math.abs(#nearest - #node.text) <= 2) then return end
  if not (all_seen or nearest) then return end
  local certain = all_seen and node.role == "needed" and not tested
  self.report(node, certain, text.unknown(what, node.text, { nearest }))
end

---@param node rfid.Node
function Names:check_global(node)
  local name, variable = node.text, node.locals
  if node.variable.assignments > 0 or _G[name] ~= nil or PRESET[name] or DYNAMIC[name] then
    return
  end
  local valid = { arg = true }
  while variable do
    if variable.name == "_ENV" then return end
    valid[variable.name], variable = true, variable.outer
  end
  for _, global in pairs(self.program.globals) do
    if global.assignments > 0 then valid[global.name] = true end
  end
  local module = name == "rfid" and name or "rfid." .. name
  if not self.unseen and not self.tested[name] and tables.index_of(MODULES, module) then
    local advice = 'unknown name "%s" (add: local %s = require "%s")'
    return self.report(node, node.role == "needed", advice:format(name, name, module))
  end
  self:report_nil(node, "name", keys_of(_G, valid), not self.unseen)
end

---@param node rfid.Node
function Names:check_field(node)
  local owner, key = self:what_is(node.object), node.text
  if not (owner and key) or self.assigned[key] then return end
  local methods = (owner.class or reader_class).methods
  if owner.library and owner.library[key] == nil then
    self:report_nil(node, owner.name .. " function", keys_of(owner.library), not self.unseen)
  elseif owner.reader and not (methods[key] or READER_FIELDS[key]) then
    local what = owner.class and "device method" or "reader method"
    self:report_nil(node, what, keys_of(methods, READER_FIELDS), not self.unseen)
  elseif owner.native then
    self:check_among(node, "", owner.native .. " command", key, core_reader.commands(owner.native))
  end
end

---@param node rfid.Node
---@param prefix string
---@param what string
---@param name string?
---@param valid string[]?
function Names:check_among(node, prefix, what, name, valid)
  if name and valid and not tables.index_of(valid, name) then
    self.report(node, true, prefix .. text.unknown(what, name, valid))
  end
end

---@param node rfid.Node
---@param owner rfid.Known
function Names:check_reader_call(node, owner)
  local reader, offered = owner.reader, owner.class or reader_class
  local method, first = node.object.text, literal(node.arguments[1])
  if not offered.methods[method] then return end
  if not node.object.method then
    if node.arguments[1] and self:what_is(node.arguments[1]) then return end
    local certain = not node.arguments[1] or first ~= nil
    return self.report(node, certain, ("write reader:%s(...), with a colon"):format(method))
  end
  local prefix, schema = method .. ": ", arguments.SCHEMAS[method]
  if method == "on" then self:check_among(node, prefix, "event", first, offered.events) end
  if method == "pulse" or method == "set_output" then
    self:check_among(node, prefix, "output", first, reader.outputs)
  end
  local options = schema and node.arguments[OPTIONS_POSITION[method] or 2]
  for _, key in ipairs(options and options.keys or {}) do
    self:check_among(node, prefix, "option", key, keys_of(schema))
  end
end

---@param node rfid.Node
function Names:check_call(node)
  local module, callee = required_by(node), node.object
  if module and module:find "^rfid%.[%w_]+$" then
    local public = {}
    for _, name in ipairs(MODULES) do
      public[#public + 1] = name:match "^rfid%.[%w_]+$"
    end
    self:check_among(node, "", "module", module, public)
  end
  local owner = callee.kind == "field" and self:what_is(callee.object)
  if owner and owner.reader then self:check_reader_call(node, owner) end
end

---@param node rfid.Node
function Names:survey(node)
  if node.role == "tested" and node.text then self.tested[node.text] = true end
  if node.role == "assigned" and node.kind == "field" and node.text then
    self.assigned[node.text] = true
  end
  for key, value in pairs(node.values or {}) do
    if value.kind ~= "string" and value.kind ~= "table" then self.in_tables[key] = true end
  end
  if node.global and DYNAMIC[node.text] then self.unseen = true end
  if calls(node, "require") then
    local module = required_by(node) or ""
    self.required[module] = true
    self.unseen = self.unseen or not (self.program.own[module] or (module .. "."):find "^rfid%.")
  end
end

local CHECKS = { name = Names.check_global, field = Names.check_field, call = Names.check_call }

local names = { required_by = required_by }

---@param program rfid.Program
---@param report fun(place: string, certain: boolean, problem: string)
function names.check(program, report)
  local self = setmetatable({ program = program, assigned = {}, tested = {}, known = {} }, Names)
  self.in_tables, self.required, self.unseen = {}, {}, program.incomplete
  function self.report(node, certain, problem)
    if not node.guarded then report(program.places[node], certain, problem) end
  end
  for _, node in ipairs(program.nodes) do
    self:survey(node)
  end
  for _, node in ipairs(program.nodes) do
    local check = (node.kind ~= "name" or node.global) and CHECKS[node.kind]
    if check then check(self, node) end
    pace()
  end
  -- These warnings come last, so that they cannot use up the limit on findings before a mistake is
  -- found. They also apply inside `pcall`, which does not catch a returned `nil, err`.
  for _, node in ipairs(program.nodes) do
    local module = installed_by(program, node)
    local warning = module and blocking_call(module)
      or node.is_statement and dropped_result(self, node)
    if warning then report(program.places[node], false, warning) end
    pace()
  end
end

return names
