---Internal. The side of a console that runs code: in this process for `repl`, and in the running
---script for `attach`. All that can run the user's code, even through a metamethod, runs as a task
---of the console's scope.
local ConsoleScope = require "tagloom.console.scope"
local background = require "rfid.internal.base.background"
local completion = require "tagloom.console.completion"
local display = require "tagloom.display"
local entry = require "tagloom.console.entry"
local new_globals = require "tagloom.console.globals"
local protocol = require "tagloom.console.protocol"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

-- If a cancelled call's operation takes longer than this, the user is told what the wait is for.
local BRIEF_SECONDS = 0.3

---One entry or completion, while it runs.
---@class rfid.ConsoleJob
---@field task rfid.Task
---@field ok boolean? Set when it has returned.
---@field cancels integer
---@field operation rfid.Operation? What it had under way when it was cancelled.

---@class rfid.ConsoleSession
---@field attached boolean It is inside a running script.
---@field screen rfid.Screen
---@field scope rfid.ConsoleScope
---@field globals table
---@field private send rfid.ConsoleSend
---@field private job rfid.ConsoleJob?
local Session = {}
Session.__index = Session

---@param send rfid.ConsoleSend Must not wait.
---@param attached boolean
---@return rfid.ConsoleSession
function Session.new(send, attached)
  local self = setmetatable({ send = send, attached = attached, screen = display.new {} }, Session)
  self.scope = ConsoleScope.new {
    exit = function(status)
      send("exit", tostring(status))
    end,
    abandoned = function(operation)
      if self.job and self.job.cancels > 0 then self.job.operation = operation end
    end,
    failed = function(problem)
      self:show_error("in a handler or timer: " .. problem)
      self:stop_if_over_limit(problem)
    end,
    notice = function(text)
      self:notice(text)
    end,
  }
  self.globals = new_globals(self)
  return self
end

---@param kind "output"|"error"
---@param text string
function Session:write(kind, text)
  for first = 1, #text, protocol.MAX_TEXT_BYTES do
    self.send(kind, text:sub(first, first + protocol.MAX_TEXT_BYTES - 1))
  end
end

---@param style string
---@param text string
function Session:show_styled(style, text)
  local screen, shown = self.screen, text:sub(1, 4096):gsub("[^\t\n]+", display.printable)
  self:write(
    "error",
    screen:paint(style, screen.terminal and screen:wrap(shown, 2) or shown) .. "\n"
  )
end

---@param text string
function Session:notice(text)
  self:show_styled("yellow", text)
end

---@param problem string
function Session:show_error(problem)
  self:show_styled("red", (problem:gsub("^console:1: ", "")))
end

---Ends the console's handlers and timers after one has hit the limit on memory or computing time.
---Otherwise it would hit it again and again, and slow the script.
---@param problem string
function Session:stop_if_over_limit(problem)
  local out_of_memory = problem:find "not enough memory"
  if out_of_memory then
    for name in next, self.globals do
      self.globals[name] = nil
    end
    self.globals = new_globals(self)
  end
  if out_of_memory or problem:find "stopped after .* without waiting" then
    self.scope:quiet()
    local ended = out_of_memory and "variables, handlers" or "handlers"
    self:notice(("this console's %s and timers are gone"):format(ended))
  end
end

---Prints what a call gave, and returns false if that was a failure.
---@param ... any
---@return boolean
function Session:show(...)
  local values, screen = table.pack(...), self.screen
  if values[1] == nil and values[2] ~= nil then
    local err = values[2]
    self:show_error(
      type(err) == "table" and err.code and ("%s [%s]"):format(err, err.code) or tostring(err)
    )
    return false
  end
  for index = 1, values.n do
    local value = values[index]
    -- Whatever reads a pipe wants the text itself, without quotes.
    local plain = not screen.terminal and type(value) == "string" and utf8.len(value)
    plain = plain and not value:find "[\0-\8\11-\31\127]"
    values[index] = plain and value or screen:value(value)
  end
  local line = table.concat(values, "\t")
  if line:find "\n" then line = table.concat(values, "\n") end
  if values.n > 0 then self:write("output", line .. "\n") end
  return true
end

---@param code string
---@return boolean ok
function Session:evaluate(code)
  local chunk, problem = entry.compile(code, self.globals)
  if chunk then return self:show(chunk()) end
  self:show_error(problem)
  return false
end

---@param line string
---@return boolean ok
function Session:complete(line)
  local readers = self.scope:readers_by_name()
  local names = completion.names(line, self.globals, tables.merge(readers, { readers = readers }))
  self.send("completions", table.concat(names, " "))
  return true
end

---Tells the user that an entry was cancelled. A reader's operation that had begun still runs to its
---end, so its result is shown.
---@param job rfid.ConsoleJob
function Session:report_cancelled(job)
  local operation = job.operation
  if not operation then return self:notice "cancelled" end
  local cancels = job.cancels
  if not operation.done:wait(BRIEF_SECONDS) then
    self:notice "the reader is finishing what it had begun (Ctrl-C again leaves it to that)"
    operation.done:wait()
  end
  if job.cancels > cancels and operation.result == nil and operation.err == nil then
    return self:notice "cancelled; the reader goes on, and its result will not be shown"
  end
  self:notice "cancelled, after the reader had finished what it had begun. That gave:"
  self:show(operation.result or nil, table.unpack { operation.err })
end

---@param work fun(self: rfid.ConsoleSession, text: string): boolean
---@param text string
function Session:begin(work, text)
  local job = { cancels = 0 }
  job.task = self.scope.prompt:start("top_level", function()
    job.ok = work(self, text)
  end)
  self.job = job
  background.spawn(function()
    local _, problem = task.join(job.task)
    if problem then
      self:show_error(problem)
      if problem:find "not enough memory" then self:stop_if_over_limit(problem) end
    elseif job.ok == nil then
      self:report_cancelled(job)
    end
    self.job = nil
    self.send("done", job.ok and "ok" or "failed")
  end)
end

function Session:cancel()
  local job = self.job
  if not job then return end
  job.cancels = job.cancels + 1
  job.task:cancel()
  if job.operation then job.operation.done:raise() end
end

---Handles a message from the front end, without waiting. One that is out of turn or malformed is
---ignored.
---@param kind string
---@param text string
function Session:receive(kind, text)
  if kind == "cancel" then return self:cancel() end
  if (kind == "evaluate" or kind == "complete") and not self.job then
    return self:begin(self[kind], text)
  end
  local width, height, colour = text:match "^(%d%d?%d?%d?%d?) (%d%d?%d?%d?%d?) ([01])$"
  if kind ~= "screen" or not width then return end
  height = tonumber(height)
  self.screen = display.new {
    width = tonumber(width),
    height = height > 0 and height or nil,
    colour = colour == "1",
  }
end

function Session:close()
  self.scope:close()
end

return Session
