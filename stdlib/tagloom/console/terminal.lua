---Internal. A console's input and output on a terminal: editing, history and completion.
local background = require "rfid.internal.base.background"
local completion = require "tagloom.console.completion"
local core = require "rfid.core.console"
local display = require "tagloom.display"
local editor = require "rfid.core.editor"
local history = require "tagloom.console.history"
local log_tap = require "tagloom.console.log_tap"
local task = require "rfid.core.task"

local CTRL_C, CTRL_E = "\3", "\5"
local MAX_TYPED_AHEAD_BYTES = 1 << 20

---@class rfid.Terminal: rfid.ConsoleIo
---@field private frontend rfid.Frontend
---@field private editor userdata?
---@field private keys string Typed, and not yet given to the editor.
---@field private typed rfid.core.Signal
---@field private interrupted boolean?
---@field private editing boolean?
---@field private unfinished string The start of a line of output, which waits for its end.
---@field private last_entry string?
local Terminal = { interactive = true }
Terminal.__index = Terminal

---Ctrl-C acts at once, and throws away what was typed ahead of it.
function Terminal:read_keys()
  local input = core.standard_input()
  for keys in input.read, input do
    local before, after = keys:match("^(.*)" .. CTRL_C .. "(.*)$")
    self.keys = after or self.keys .. keys
    if before and self.editing then self.interrupted = true end
    if before then self.frontend:cancel() end
    self.typed:raise()
    while #self.keys > MAX_TYPED_AHEAD_BYTES do
      background.sleep(0.1)
    end
  end
  self.frontend:finish(1)
end

---@param frontend rfid.Frontend
---@return rfid.Terminal
function Terminal.new(frontend)
  local self = { frontend = frontend, keys = "", typed = task.signal(), unfinished = "" }
  setmetatable(self, Terminal).editor = editor.open(history.SIZE)
  local entries, problem = history.load()
  for _, code in ipairs(entries) do
    self.editor:remember(code)
  end
  self.last_entry = entries[#entries]
  if problem then self:write("error", "the history will not be kept: " .. problem .. "\n") end
  function self.show_log(entries_text)
    self:write("error", entries_text)
  end
  if core.is_terminal(2) then log_tap.add(self.show_log, true) end
  background.spawn(self.read_keys, self)
  return self
end

---@param _ string
---@param text string
function Terminal:write(_, text)
  if not self.editor then return io.stdout:write(text) end
  text = self.unfinished .. text
  local ready = self.editing and #(text:match "^.*\n" or "") or #text
  self.unfinished = text:sub(ready + 1)
  if ready > 0 then self.editor:print(text:sub(1, ready)) end
end

---@param names string[] In order.
---@return string
local function common_start(names)
  local first, last, length = names[1], names[#names], 0
  while length < #first and first:byte(length + 1) == last:byte(length + 1) do
    length = length + 1
  end
  return first:sub(1, length)
end

---@param names string[]
---@return string
local function in_columns(names)
  local width, lines = 0, {}
  for _, name in ipairs(names) do
    width = math.max(width, #name + 2)
  end
  local rows = math.ceil(#names / math.max(1, display.of_stdout().width // width))
  for index, name in ipairs(names) do
    local row = (index - 1) % rows + 1
    lines[row] = (lines[row] or "")
      .. name
      .. (" "):rep(index + rows > #names and 0 or width - #name)
  end
  return table.concat(lines, "\n") .. "\n"
end

---Completes the name at the cursor. If there are several choices and nothing to add, it lists them.
---@param line string Up to the cursor.
---@return string keys What Tab is to type.
function Terminal:complete(line)
  if line:find "^%s*$" or line:find "%s$" then return "  " end -- as in pasted code
  local names = self.frontend:complete(line)
  if #names == 0 then return "" end
  local addition = common_start(names):sub(#completion.stem(line) + 1)
  if addition == "" and #names > 1 then self:write("output", in_columns(names)) end
  return addition
end

---@return string?, string?
function Terminal:edit()
  while true do
    while self.keys == "" and not self.interrupted do
      self.typed:wait()
    end
    if self.interrupted then
      self.editor:feed(CTRL_E)
      self.editor:abandon()
      self.editor:print "^C\n"
      return nil, "interrupted"
    end
    local state, text
    self.keys, state, text = self.editor:feed(self.keys)
    if state == "line" then return (text:gsub("\n$", "")) end
    if state == "end" then
      self.editor:print "\n"
      return nil
    end
    if state == "complete" then
      local addition = self:complete(text)
      self.keys = addition .. self.keys
    end
  end
end

---@param prompt string
---@return string?, string?
function Terminal:read_line(prompt)
  self.editor:begin(prompt)
  self.editing, self.interrupted = true, false
  local line, why_not = self:edit()
  self.editing = false
  return line, why_not
end

---@param code string
function Terminal:remember(code)
  if code == self.last_entry then return end
  self.last_entry = code
  self.editor:remember(code)
  history.save(code)
end

function Terminal:close()
  self.editor:close()
  self.editor = nil
  log_tap.remove(self.show_log)
end

return Terminal
