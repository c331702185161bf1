---Internal. The user's side of a console: reads entries, sends them to a session, and shows its
---replies. The session may be in this process or in a running script.
local Pipe = require "tagloom.console.pipe"
local background = require "rfid.internal.base.background"
local core = require "rfid.core.console"
local display = require "tagloom.display"
local entry = require "tagloom.console.entry"
local on_close = require "rfid.internal.base.on_close"
local process = require "rfid.core.process"
local protocol = require "tagloom.console.protocol"
local shutdown = require "rfid.internal.script.shutdown"
local task = require "rfid.core.task"

---@class rfid.ConsoleIo
---@field interactive boolean
---@field read_line fun(self: rfid.ConsoleIo, prompt: string): string?, "interrupted"?
---@field write fun(self: rfid.ConsoleIo, kind: "output"|"error", text: string): boolean?
---@field remember fun(self: rfid.ConsoleIo, code: string)
---@field close fun(self: rfid.ConsoleIo)

---@class rfid.Frontend
---@field private send rfid.ConsoleSend
---@field private io rfid.ConsoleIo
---@field private main rfid.Task
---@field private answered rfid.core.Signal
---@field private ok boolean
---@field private completions string
---@field private finished boolean?
local Frontend = {}
Frontend.__index = Frontend

---@param send rfid.ConsoleSend
---@return rfid.Frontend
function Frontend.new(send)
  return setmetatable({ send = send, io = Pipe.new(), answered = task.signal() }, Frontend)
end

---Restores the terminal, and starts the shutdown. Only the first call counts.
---@param status integer
---@param complaint string?
function Frontend:finish(status, complaint)
  if self.finished then return end
  self.finished = true
  self.main:cancel()
  self.io:close()
  self:cancel()
  if complaint then io.stderr:write("tagloom: ", complaint, "\n") end
  shutdown.begin(status, true)
end

---@param kind string
---@param text string
function Frontend:receive(kind, text)
  if self.finished then return end
  if kind == "output" or kind == "error" then
    if self.io:write(kind, text) == false then self:finish(1) end -- as after `| head`
  elseif kind == "completions" then
    self.completions = text
  elseif kind == "done" then
    self.ok = text == "ok"
    self.answered:raise()
  elseif kind == "exit" then
    self:finish(math.tointeger(tonumber(text)) or 1)
  end
end

function Frontend:cancel()
  self.send("cancel", "")
end

---@param kind "evaluate"|"complete"
---@param text string
---@return boolean ok
function Frontend:ask(kind, text)
  if #text > protocol.MAX_TEXT_BYTES then
    self:finish(
      1,
      ("an entry has at most %d KiB: use dofile"):format(protocol.MAX_TEXT_BYTES >> 10)
    )
    task.sleep(nil) -- what follows is the rest of that entry, and must not run on its own
  end
  local screen = display.of_stdout()
  local colour = screen.colour and core.is_terminal(0) and 1 or 0
  self.send("screen", ("%d %d %d"):format(screen.width, screen.height or 0, colour))
  self.send(kind, text)
  self.answered:wait()
  return self.ok
end

---@param line string Up to the cursor.
---@return string[]
function Frontend:complete(line)
  self.completions = ""
  self:ask("complete", line:sub(-1000))
  local names = {}
  for name in self.completions:gmatch "[%w_]+" do
    table.insert(names, name)
  end
  return names
end

---Reads lines until they form a complete entry. Ctrl-C gives an empty entry.
---@param name string
---@return string?
function Frontend:read_entry(name)
  local code
  repeat
    local line, why_not = self.io:read_line(code and (" "):rep(#name) .. ">> " or name .. "> ")
    if why_not then return "" end
    if not line then return not self.io.interactive and code or nil end
    code = code and code .. "\n" .. line or line
  until #code > protocol.MAX_TEXT_BYTES or not entry.is_unfinished(code)
  return code
end

---Runs entries until the input ends.
---@param name string For the prompt.
---@param greeting string
---@return integer status
function Frontend:converse(name, greeting)
  if core.is_terminal(0) and core.is_terminal(1) then
    local loaded, Terminal = pcall(require, "tagloom.console.terminal")
    if not loaded then
      io.stderr:write("tagloom: there is no line editor, so input must be piped: ", Terminal, "\n")
      return 1
    end
    self.io = Terminal.new(self)
    self.io:write(
      "output",
      display.of_stdout():wrap(greeting .. " Try help(). Ctrl-D leaves.") .. "\n"
    )
  end
  local status = 0
  while true do
    local code = self:read_entry(name)
    if not code then return status end
    if code:find "%S" then
      self.io:remember(code)
      if not self:ask("evaluate", code) and not self.io.interactive then status = 1 end
    end
  end
end

---Runs `main` until it gives the exit status, or a signal comes.
---@param main fun(): integer, string?
function Frontend:run(main)
  self.main = background.spawn(function()
    local _ <close> = on_close(function()
      self:finish(1)
    end)
    self:finish(main())
  end)
  process.next_request() -- with nothing to reload, SIGHUP means that the terminal has gone
  self:finish(1)
  shutdown.begin(1)
end

return Frontend
