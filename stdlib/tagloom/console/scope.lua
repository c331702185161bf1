---Internal. The tasks, handlers and readers of one console. The library treats it like a live
---version of the script. But it is not in `versions.all`, so a reload does not end it, and it does
---not keep a finished script running. It can use the script's readers, but does not own them.
local background = require "rfid.internal.base.background"
local devices = require "rfid.internal.device.registry"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

-- Well below the runtime's limit on tasks, so that a console cannot use up the script's share.
local MAX_TASKS = 1000
local FOLLOWED = {
  "arrive",
  "depart",
  "input",
  "online",
  "offline",
  "alarm",
  "report",
  "message",
  "scan",
  "status",
  "late",
}

---@class rfid.ConsoleHost
---@field exit fun(status: integer)
---@field abandoned fun(operation: rfid.Operation) Called if a running operation loses its caller.
---@field failed fun(problem: string) Called when a handler, timer or spawned task fails.
---@field notice fun(text: string)

---@class rfid.ConsoleScope: rfid.Version
---@field host rfid.ConsoleHost
---@field prompt rfid.core.Scope Runs the entries that are typed.
---@field private tasks rfid.core.Scope Runs the handlers, timers and tasks that entries start.
---@field private followers table<fun(event: string, argument: table), true>
---@field private overrun boolean?
local ConsoleScope = {}
ConsoleScope.__index = ConsoleScope

---@param console rfid.ConsoleScope
---@return rfid.core.Scope
local function new_scope(console)
  local scope = task.scope(console)
  scope:advance "live"
  return scope
end

---@param host rfid.ConsoleHost
---@return rfid.ConsoleScope
function ConsoleScope.new(host)
  local self = setmetatable({
    is_console = true,
    status = "live",
    host = host,
    folder = versions.live and versions.live.folder or "./",
    readers = {},
    listeners = {},
    kept = {},
    followers = {},
  }, ConsoleScope)
  self.scope, self.prompt, self.tasks = self, new_scope(self), new_scope(self)
  versions.consoles[self] = true
  return self
end

---Starts a task like a scope's `start`, but shows its error at the console, and does not log it.
---@param _ string
---@param fn function
---@param ... any
---@return rfid.Task
function ConsoleScope:start(_, fn, ...)
  if self.tasks:count() >= MAX_TASKS then
    validate.fail("too many tasks: a console's limit is %d", MAX_TASKS)
  end
  local started = self.tasks:start("top_level", fn, ...)
  background.spawn(function()
    local _, problem = task.join(started)
    if problem then self.host.failed(problem) end
  end)
  return started
end

---Adds a handler that only starts `fn` as a task of the console. A reader acknowledges a report
---once its handlers have ended, and this way it does not wait for the console's.
---@param handlers table<string, table>
---@param event string
---@param fn fun(argument: table)
function ConsoleScope:add_relay(handlers, event, fn)
  local list = { table.unpack(handlers[event] or {}) }
  list[#list + 1] = background.scope
  list[#list + 1] = function(argument)
    local started = pcall(self.start, self, "handler", fn, argument)
    if not started and not self.overrun then
      self.host.notice("this console is missing events: too many of its tasks are running")
    end
    self.overrun = not started
  end
  handlers[event] = list
end

---Merges this console's handlers for a device with those of the script and of other consoles.
---@param device rfid.Device
---@param others rfid.Declaration
---@return rfid.Declaration
function ConsoleScope:join(device, others)
  local own = self.readers[device] or { handlers = {} }
  if device.closing then return others end
  local handlers = tables.merge(others.handlers)
  local with_listeners = tables.merge(others.with_listeners or others.handlers)
  for event, list in pairs(own.handlers) do
    for index = 2, #list, 2 do
      self:add_relay(handlers, event, list[index])
      self:add_relay(with_listeners, event, list[index])
    end
  end
  for follower in pairs(self.followers) do
    for _, event in ipairs(FOLLOWED) do
      local function tell(argument)
        follower(event, argument)
      end
      self:add_relay(with_listeners, event, tell)
      if own.owned then self:add_relay(handlers, event, tell) end
    end
  end
  local wants_presence = others.wants_presence or own.wants_presence
  return { handlers = handlers, with_listeners = with_listeners, wants_presence = wants_presence }
end

---Starts or stops passing every reader's events to `follower`. This does not make the script's
---readers scan.
---@param follower fun(event: string, argument: table)
---@param wanted true?
function ConsoleScope:follow(follower, wanted)
  self.followers[follower] = wanted
  devices.review_consoles()
end

---@param device rfid.Device One that is being closed.
function ConsoleScope:lose(device)
  local declaration = self.readers[device]
  self.readers[device] = nil
  if declaration and not declaration.owned and next(declaration.handlers) then
    self.host.notice(device.name .. " was closed, so this console's handlers for it have ended")
  end
end

---Its own readers and the script's, by name.
---@return table<string, rfid.Reader>
function ConsoleScope:readers_by_name()
  local readers = {}
  for _, version in ipairs { self, versions.live } do
    for device, declaration in pairs(version.readers) do
      if not device.closing and (declaration.owned or version ~= self) then
        readers[device.name] = declaration.reader
      end
    end
  end
  return readers
end

---Ends its handlers, timers and spawned tasks. Its own readers stay open.
function ConsoleScope:quiet()
  self.tasks:advance "ended"
  self.tasks, self.listeners, self.kept = new_scope(self), {}, {}
  for _, declaration in pairs(self.readers) do
    declaration.handlers, declaration.wants_presence = {}, nil
  end
  devices.review_consoles()
  versions.tell_observers()
end

function ConsoleScope:close()
  versions.consoles[self] = nil
  self.status = "discarded"
  self:quiet()
  self.prompt:advance "ended"
  self.tasks:advance "ended"
  self.readers = {}
  devices.close_unused()
end

return ConsoleScope
