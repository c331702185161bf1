---Internal. Tells which topic a function, module or object of the library belongs to.
local topics = require "tagloom.help.topics"

local values = {}

---The steps from a module to a method: one of its functions, a metatable, a class, the method.
local MAX_DEPTH = 4

---@param fn function
---@return table<string, any>
local function upvalues_of(fn)
  local upvalues = {}
  for index = 1, debug.getinfo(fn, "u").nups do
    local name, value = debug.getupvalue(fn, index)
    if name ~= "_ENV" then upvalues[name] = value end
  end
  return upvalues
end

---@param fn function
---@return string? module Nil for a function that is not the library's.
local function module_of(fn)
  local path = debug.getinfo(fn, "S").source:match "^@tagloom:(.*)%.lua$"
  return path and (path:gsub("/init$", ""):gsub("/", "."))
end

---The name under which one of the public modules holds `value`.
---@param value any
---@return string?
local function exported_name(value)
  local function search(holder, name, depth)
    if rawequal(holder, value) then return name end
    if type(holder) ~= "table" or depth == 0 then return nil end
    for key, member in next, holder do
      local found = type(key) == "string" and search(member, name .. "." .. key, depth - 1)
      if found then return found end
    end
  end
  for key, member in pairs(require "rfid") do
    local found = search(member, "rfid." .. key, key == "state" and 0 or 1)
    if found then return found end
  end
  for name, module in pairs(package.loaded) do
    local found = type(name) == "string" and name:find "^rfid%.[%w_]+$" and search(module, name, 1)
    if found then return found end
  end
  return rawequal(value, package.loaded.rfid) and "rfid" or nil
end

---Finds a method's name. Classes are local to their modules, so the search goes through upvalues.
---@param method function
---@param holder any
---@param depth integer
---@return string?
local function method_name(method, holder, depth)
  local members = type(holder) == "function" and upvalues_of(holder) or holder
  if type(members) ~= "table" or depth == 0 then return nil end
  for key, member in next, members do
    if rawequal(member, method) then return key end
    local is_foreign = type(member) == "function" and module_of(member) ~= module_of(method)
    local found = not is_foreign and method_name(method, member, depth - 1)
    if found then return found end
  end
end

---@param name string
---@param page string
---@return rfid.Topic[]
local function calls_named(name, page)
  local calls = {}
  for _, topic in ipairs(topics.find_on(name, page)) do
    if topic.parameters then table.insert(calls, topic) end
  end
  return calls
end

---@param fn function
---@return rfid.Topic[]
local function topics_of_method(fn)
  local module, upvalues = module_of(fn), upvalues_of(fn)
  if module == "rfid.internal.reader.native" and upvalues.command then
    return topics.find_on(upvalues.command, upvalues.device.family_name)
  end
  if module == "rfid.sim.core.simulator" and upvalues.perform then
    local family = package.loaded[module_of(upvalues.perform):match "^rfid%.sim%.[%w_]+"]
    return calls_named("sim:" .. method_name(upvalues.perform, family.actions, 1), "sim")
  end
  local name = module and method_name(fn, package.loaded[module], MAX_DEPTH)
  if not name then return {} end
  local area = module:match "^rfid%.([%w_]+)"
  if area == "reader" then return topics.find("reader:" .. name) end
  local owned = topics.find(("%s:%s"):format(module:match "[%w_]+$", name))
  return #owned > 0 and owned or calls_named(name, area == "internal" and "" or area)
end

---The topics of objects whose type's name does not start with that of a page.
local TOPIC_OF_TYPE = {
  Reader = "lua.calls",
  Error = "lua.errors",
  Task = "lua.cancel",
  Timer = "lua.cancel",
  Simulator = "simulators",
  BarcodeScanner = "scanner",
  Bus = "simulators.a shared bus",
}

---@param object any
---@return rfid.Topic[]
local function topics_of_object(object)
  local metatable = getmetatable(object)
  if type(metatable) ~= "table" then return {} end
  if type(metatable.__index) == "function" then
    local device = module_of(metatable.__index) == "rfid.internal.reader.native"
      and upvalues_of(metatable.__index).device
    if device then return topics.find(device.family_name .. ".native commands") end
  end
  local class = tostring(metatable.__name):match "^rfid%..-(%u%w*)$"
  if not class then return {} end
  local own = class == "Error" and topics.find_on(object.code, "lua") or {}
  if #own > 0 then return { own[#own] } end -- "timeout" is an option first
  return topics.find(TOPIC_OF_TYPE[class] or class:match "^%u%l*")
end

---@param value any
---@return rfid.Topic[]
function values.topics_of(value)
  local name = exported_name(value)
  if name then
    local found = topics.find(name)
    return #found > 0 and found or topics.find((name:gsub("^rfid%.", "")))
  end
  return type(value) == "function" and topics_of_method(value) or topics_of_object(value)
end

return values
