---Internal. The event handlers of an object that is not a reader, such as a station. A script's
---handlers are stored in its version, so a reload replaces them along with the version.
local background = require "rfid.internal.base.background"
local log = require "rfid.internal.base.log"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

---@class rfid.Listeners
---@field private events string[]
---@field private own table<string, function[]> Those that the runtime itself added.
local Listeners = {}
Listeners.__index = Listeners

---@param events string[]
---@return rfid.Listeners
function Listeners.new(events)
  return setmetatable({ events = events, own = {} }, Listeners)
end

---@param event string
---@param fn function
function Listeners:add(event, fn)
  if not tables.index_of(self.events, event) then
    validate.fail("on: %s", text.unknown("event", event, self.events))
  end
  validate.value(fn, validate.FUNCTION, "on: the handler")
  local version, handlers = versions.current(), self.own
  if version then
    handlers = version.listeners[self] or {}
    version.listeners[self] = handlers
  end
  handlers[event] = handlers[event] or {}
  table.insert(handlers[event], fn)
end

---@param scope rfid.core.Scope
---@param handlers function[]?
---@param argument any
local function start_each(scope, handlers, argument)
  for _, fn in ipairs(handlers or {}) do
    local started, problem = pcall(scope.start, scope, "handler", fn, argument)
    if not started then log.error("an event was lost: " .. problem) end
  end
end

---@param event string
---@param argument any
function Listeners:emit(event, argument)
  start_each(background.scope, self.own[event], argument)
  local handlers = versions.live and versions.live.listeners[self]
  if handlers then start_each(versions.live.scope, handlers[event], argument) end
  for console in pairs(versions.consoles) do
    start_each(console.scope, (console.listeners[self] or {})[event], argument)
  end
end

return Listeners
