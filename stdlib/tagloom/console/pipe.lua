---Internal. A console's input and output without a terminal. There are no prompts, and errors go to
---standard error.
local core = require "rfid.core.console"
local protocol = require "tagloom.console.protocol"

---@class rfid.Pipe: rfid.ConsoleIo
---@field private input userdata?
---@field private unread string
local Pipe = { interactive = false }
Pipe.__index = Pipe

---@return rfid.Pipe
function Pipe.new()
  return setmetatable({ unread = "" }, Pipe)
end

---An overlong line is returned in part. That part is still over the limit, so the caller refuses
---it.
---@return string?
function Pipe:read_line()
  self.input = self.input or core.standard_input()
  while not self.unread:find("\n", 1, true) and #self.unread <= protocol.MAX_TEXT_BYTES do
    local more = self.input:read()
    if not more and self.unread == "" then return nil end
    self.unread = self.unread .. (more or "\n")
  end
  local line
  line, self.unread = self.unread:match "^([^\n]*)\n?(.*)$"
  return line
end

---@param kind "output"|"error"
---@param text string
---@return boolean written
function Pipe:write(kind, text)
  local file = kind == "error" and io.stderr or io.stdout
  return file:write(text) ~= nil and file:flush() ~= nil
end

function Pipe:remember() end

function Pipe:close() end

return Pipe
