---Internal. The driver behind every family written in Lua. It runs the family's functions, checks
---what they return, and turns their mistakes into errors of that one reader.
local Link = require "rfid.internal.lua_family.link"
local calls = require "rfid.internal.lua_family.calls"
local errors = require "rfid.internal.base.errors"
local groups = require "rfid.internal.lua_family.groups"
local new_handle = require "rfid.internal.lua_family.handle"
local printable = require "rfid.internal.base.printable"
local results = require "rfid.internal.lua_family.results"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local LONGEST_CALL_SECONDS = 60
-- An endless loop holds everything up until the watchdog ends it, so it is not tried again at once.
local BARRED_SECONDS = 300
local LONGEST_FIRST_LISTEN_SECONDS = 1
local MAX_HEARD_TAGS = 10000
local MAX_REASON_BYTES = 200

---@class rfid.LuaDriver: rfid.Driver
---@field session rfid.Session
---@field link rfid.FamilyLink
---@field thread thread? The one in which a function of the family's may wait.
---@field deadline number For that function.
---@field last_mistake string?
---@field has_secret boolean? Its commands carry a password.
---@field private definition rfid.FamilyDefinition
---@field private handle table
---@field private heard table<string, {read: table, at: number, order: integer}> Pushed lately.
---@field private heard_count integer
---@field private last_order integer?
---@field private mistakes table<string, string> By their place.
---@field private barred {ends: number, cause: string}?
local Driver = { protected = calls.protected }
Driver.__index = Driver

---@param session rfid.Session
---@param definition rfid.FamilyDefinition
---@return rfid.LuaDriver
function Driver.new(session, definition)
  local self = { session = session, definition = definition, heard = {}, heard_count = 0 }
  self.mistakes = {}
  setmetatable(self, Driver)
  self.points, self.strength = definition.points, definition.strength
  self.link = Link.new(session, function(data)
    self:hear(data)
  end)
  self.handle = new_handle(self)
  groups.add(self, definition)
  return self
end

---@private
---@param name string The function's.
---@param problem string With its file and line.
---@return nil, rfid.Error
function Driver:mistake(name, problem)
  -- Its text may differ each time, so only the first mistake at each line is logged.
  local topic = "mistake at " .. (problem:match "^.-:%d+:" or name)
  self.mistakes[topic] = self.mistakes[topic] or problem
  self.last_mistake = problem
  self.session:warn_once(topic, self.mistakes[topic])
  if calls.was_endless(problem) then
    self.barred = { ends = task.uptime() + BARRED_SECONDS, cause = problem }
    self.session:drop(problem)
  end
  return self.session:fail("failed", "%s", problem)
end

---@private
---@return string? cause
function Driver:why_barred()
  return self.barred and task.uptime() < self.barred.ends and self.barred.cause or nil
end

---Runs a function of the family's, in the worker.
---@param name string
---@param fn function
---@param check fun(result: any): any, string?
---@param ... any
---@return any, rfid.Error?
function Driver:run(name, fn, check, ...)
  local session, outer = self.session, self.thread
  if self:why_barred() then return session:fail("offline", "%s", self:why_barred()) end
  self.thread, self.deadline = coroutine.running(), task.uptime() + LONGEST_CALL_SECONDS
  self.handle.options = session.options
  local ran, result, err = calls.protected(fn, self.handle, ...)
  self.thread = outer
  if not ran then return self:mistake(name, tostring(result)) end
  if not result and errors.is_error(err) then
    return nil, errors.new(session.name, err.code, errors.cause(err), err)
  end
  if not result and type(err) == "string" then return session:fail("failed", "%s", err) end
  local checked, problem = check(result)
  if checked then return checked end
  return self:mistake(name, ("%s: %s: %s"):format(calls.place_of(fn), name, problem))
end

---@private
function Driver:forget_old_tags()
  local oldest = task.uptime() - self.session.options.depart_after
  for key, entry in pairs(self.heard) do
    if entry.at < oldest then
      self.heard[key], self.heard_count = nil, self.heard_count - 1
    end
  end
end

---@private
---@param read table
function Driver:remember(read)
  local key = read.point .. "\0" .. read.id .. "\0" .. (read.tid or "")
  local entry = self.heard[key]
  if not entry then
    if self.heard_count >= MAX_HEARD_TAGS then return end
    self.last_order, self.heard_count = (self.last_order or 0) + 1, self.heard_count + 1
    entry = { order = self.last_order }
    self.heard[key] = entry
  end
  entry.read, entry.at = read, task.uptime()
end

---Takes a message that is no reply.
---@private
---@param data string
function Driver:hear(data)
  local fn, core = self.definition.message, self.session.core
  if not fn or self:why_barred() then return end
  self.handle.options = self.session.options
  local ran, given, reason = calls.protected(fn, self.handle, data)
  if not ran then return self:mistake("message", tostring(given)) end
  if not given then
    return reason and core:note_bad_frame(printable(text.cut(tostring(reason), MAX_REASON_BYTES)))
  end
  local reads, problem = results.reads(given, self.points, self.points[1])
  if not reads then
    return self:mistake("message", ("%s: message: %s"):format(calls.place_of(fn), problem))
  end
  for _, read in ipairs(reads) do
    self:remember(read)
  end
  core:add_reads(reads)
end

---@private
---@return boolean
function Driver:is_pushing()
  return not self.definition.inventory or self.handle.pushing and true or false
end

---A reader that pushes cannot be asked, so its field is what it has sent within `depart_after`.
---@private
---@param point string
---@return rfid.Tag[]?, rfid.Error?
function Driver:pushed_tags(point)
  local seconds = math.min(self.session.options.depart_after, LONGEST_FIRST_LISTEN_SECONDS)
  self.link:wait(self.link.opened_at + seconds - task.uptime())
  self:forget_old_tags()
  local entries, tags = {}, {}
  for _, entry in pairs(self.heard) do
    if entry.read.point == point then table.insert(entries, entry) end
  end
  table.sort(entries, function(a, b)
    return a.order < b.order
  end)
  for index, entry in ipairs(entries) do
    tags[index] = self.session.core:tag_of(entry.read)
  end
  return tags
end

---@private
---@param point string
---@return table[]?, rfid.Error?
function Driver:poll(point)
  return self:run("inventory", self.definition.inventory, function(given)
    return results.reads(given, self.points, point)
  end, point)
end

function Driver:inventory(point, mode)
  local session = self.session
  if self:is_pushing() then
    local tags = mode == "scan" and 0 or self:pushed_tags(point)
    local open, reason = session:is_open()
    if not open then return session:fail("offline", "%s", reason) end
    session.core:confirm_look()
    return tags
  end
  local reads, err = self:poll(point)
  if not reads then return nil, err end
  if not reads[1] then return session:empty_field(mode) end
  if mode ~= "tags" then session.core:add_reads(reads) end
  if mode == "scan" then return #reads end
  for index, read in ipairs(reads) do
    reads[index] = session.core:tag_of(read)
  end
  return reads
end

---@private
---@return any, rfid.Error?
function Driver:check_alive()
  local ping = self.definition.ping
  if ping then return self:run("ping", ping, results.done) end
  if self:is_pushing() then return true end
  return self:poll(self.points[1])
end

function Driver:ping()
  self:forget_old_tags()
  local alive, err = self:check_alive()
  if alive then self.session.silences = 0 end
  return alive, err
end

function Driver:connect()
  if self:why_barred() then return self.session:fail("offline", "%s", self:why_barred()) end
  self.link:start()
  local connect = self.definition.connect
  if connect then return self:run("connect", connect, results.done) end
  return self:check_alive()
end

function Driver:apply_options()
  local apply = self.definition.apply_options
  self.link.messenger:set_framing(self.session.options.framing)
  if apply then
    self.session:apply("options", self.run, self, "apply_options", apply, results.done)
  end
  self.strength = self.handle.strength or self.definition.strength
end

function Driver:disconnect()
  local disconnect = self.definition.disconnect
  if disconnect then self:run("disconnect", disconnect, results.done) end
end

function Driver:info()
  if not self.definition.info then return {} end
  return self:run("info", self.definition.info, results.table)
end

return Driver
