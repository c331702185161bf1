---Internal. The globals of a console.
local core_log = require "rfid.core.log"
local devices = require "rfid.internal.device.registry"
local display = require "tagloom.display"
local environment = require "rfid.internal.script.environment"
local errors = require "rfid.internal.base.errors"
local folders = require "rfid.core.folder"
local handles = require "rfid.internal.device.handles"
local log_tap = require "tagloom.console.log_tap"
local on_close = require "rfid.internal.base.on_close"
local options = require "tagloom.options"
local record = require "tagloom.trace.record"
local rfid = require "rfid"
local supervisor = require "rfid.internal.script.supervisor"
local tags = require "tagloom.display.tags"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local LOG_LEVEL = validate.choice(options.LOG_LEVELS)
local TRACE_PATH = validate.kind({}, "a path, or false to stop", function(value)
  return type(value) == "string" and value:find "^[^%z]+$" and value or nil
end)

local OVERVIEW = {
  { "readers", "The readers by name. Each is a global too" },
  { "watch(reader)", "A live table of its tags, for aiming antennas" },
  { "follow()", 'The log and all events as they come; or only "log" or "events"' },
  { "quiet()", "Ends the handlers, timers and tasks that were made here" },
  { "reload()", "Reloads the script, at an attached console" },
  { 'trace "FILE"', "Records the readers' bytes, until trace(false)" },
  { 'log_level "debug"', "Changes what is logged" },
  { "Tab, Ctrl-R", "Completes a name; searches the history" },
  { "Ctrl-C, Ctrl-D", "Cancels the call or the line; leaves" },
}

---The console's commands. Each is called with the session, and then the user's arguments.
---@type table<string, fun(session: rfid.ConsoleSession, ...: any): ...>
local commands = {}

function commands.print(session, ...)
  local parts, screen = table.pack(...), session.screen
  for index = 1, parts.n do
    local value = parts[index]
    parts[index] = type(value) == "table" and screen:value(value)
      or screen.terminal and tostring(value):gsub("[^\t\n]+", display.printable)
      or tostring(value)
  end
  session:write("output", table.concat(parts, "\t") .. "\n")
end

function commands.help(session, topic)
  local screen = session.screen
  local own = topic == nil and screen:facts(OVERVIEW) .. "\n\n" or ""
  for name in pairs(commands) do
    if topic ~= nil and topic == session.globals[name] then topic = name end
  end
  session:write("output", own .. require("tagloom.help").text(screen, topic) .. "\n")
end

function commands.watch(session, reader)
  if not (handles[reader] and reader.present) then
    validate.fail("watch: give it a reader, as in watch(reader)")
  end
  local declarations, device = session.scope.readers, handles[reader].device
  local wanted_before = (declarations[device] or {}).wants_presence
  local _ <close> = on_close(function()
    if declarations[device] then declarations[device].wants_presence = wanted_before end
    devices.review_consoles()
  end)
  require "tagloom.display.watch"(reader, session.screen, function(frame)
    session:write("output", frame)
  end)
end

---@param screen rfid.Screen
---@param argument table An event's.
---@return string
local function details_of(screen, argument)
  if tags.is_tag(argument) then
    local id, point, antenna = tags.whereabouts(argument)
    local place = antenna == "" and point or point .. " ant " .. antenna
    return (("%s %s %s"):format(id, place, tags.strength(argument)):gsub(" $", ""))
  end
  local fields = {}
  for _, key in ipairs(text.sorted_keys(argument)) do
    local value = text.names_a_secret(key) and "********" or argument[key]
    local shown = type(value) == "table" and screen:value(value) or display.printable(value)
    if key ~= "reader" then table.insert(fields, display.printable(key) .. "=" .. shown) end
  end
  return table.concat(fields, " ")
end

---@param screen rfid.Screen
---@param event string
---@param argument table
---@return string
local function event_line(screen, event, argument)
  local line = table.concat({
    screen:paint("dim", os.date("%H:%M:%S", rfid.now() // 1)),
    display.printable(argument.reader),
    screen:paint("bold", event),
    details_of(screen, argument),
  }, " ")
  return (screen.terminal and screen:wrap(line, 9) or line) .. "\n"
end

function commands.follow(session, what)
  if what ~= nil and what ~= "log" and what ~= "events" then
    validate.fail('follow: give "log", "events", or nothing for both')
  end
  local function show_entries(entries)
    session:write("output", entries)
  end
  local function show_event(event, argument)
    session:write("output", event_line(session.screen, event, argument))
  end
  local _ <close> = on_close(function()
    log_tap.remove(show_entries)
    session.scope:follow(show_event, nil)
  end)
  -- `tagloom repl` already shows its own log.
  if what ~= "events" and session.attached then log_tap.add(show_entries) end
  if what ~= "log" then session.scope:follow(show_event, true) end
  if session.screen.terminal then session:notice "following; Ctrl-C ends this" end
  task.sleep(nil)
end

function commands.quiet(session)
  session.scope:quiet()
end

function commands.log_level(_, level)
  return core_log.level(validate.value(level, LOG_LEVEL, "log_level: the level"))
end

function commands.trace(session, path)
  if path == nil then return record.is_on() end
  if path == false then return record.stop() end
  validate.value(path, TRACE_PATH, "trace: the file")
  local started, problem = record.start(path)
  if not (started and record.is_on()) then
    return nil, errors.new(nil, "failed", problem or "no trace is recorded: see the log")
  end
  local place = display.printable(folders.resolve(path) or path)
  session:write("output", ("tracing to %s, until trace(false)\n"):format(place))
end

function commands.reload(session)
  if not session.attached then
    validate.fail("reload: there is no script here (see tagloom attach)")
  end
  local number, problem = supervisor.reload()
  if not number then return nil, errors.new(nil, "failed", problem) end
  session:write("output", ("reloaded: version %d is running\n"):format(number))
end

---@param session rfid.ConsoleSession
---@return table
return function(session)
  local scope, extras = session.scope, { rfid = rfid }
  for name, command in pairs(commands) do
    extras[name] = function(...)
      return command(session, ...)
    end
  end
  local globals = environment.new(scope.folder, extras, function() end)
  -- Readers are looked up at each use, since a reload can change them.
  return setmetatable(globals, {
    __index = function(_, name)
      local readers = scope:readers_by_name()
      return name == "readers" and readers or readers[name] or _G[name]
    end,
  })
end
