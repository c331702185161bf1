-- Internal. A serial device server in telnet mode (RFC 854), in front of a simulator. It negotiates
-- options, doubles each 0xFF that it sends, and takes each 0xFF that it gets for a command.

local background = require "rfid.internal.base.background"

local IAC, SB, DONT = 0xFF, 0xFA, 0xFE
-- WILL suppress go-ahead, WILL echo, DO binary, DO COM port control.
local NEGOTIATION = "\xFF\xFB\x03\xFF\xFB\x01\xFF\xFD\x00\xFF\xFD\x2C"

---@class rfid.sim.TelnetStream: rfid.Stream
---@field private stream rfid.Stream
---@field private expects "data"|"command"|"option"
local Telnet = {}
Telnet.__index = Telnet

---@param stream rfid.Stream a new client's
---@param delay number seconds until it negotiates; data passes meanwhile
---@return rfid.Stream
function Telnet.new(stream, delay)
  local function negotiate()
    stream:write(NEGOTIATION)
  end
  if delay > 0 then
    background.after(delay, negotiate)
  else
    negotiate()
  end
  return setmetatable({ stream = stream, expects = "data" }, Telnet)
end

---@private
---@param byte integer
---@return boolean
function Telnet:is_data(byte)
  local expected = self.expects
  if expected == "command" then
    self.expects = byte >= SB and byte <= DONT and "option" or "data"
    return byte == IAC
  end
  self.expects = expected == "data" and byte == IAC and "command" or "data"
  return expected == "data" and byte ~= IAC
end

function Telnet:read(timeout)
  local bytes, problem = self.stream:read(timeout)
  if not bytes then return nil, problem end
  return (bytes:gsub(".", function(char)
    return self:is_data(char:byte()) and char or ""
  end))
end

function Telnet:write(bytes)
  self.stream:write((bytes:gsub("\xFF", "\xFF\xFF")))
end

function Telnet:flush()
  self.stream:flush()
end

function Telnet:backlog()
  return self.stream:backlog()
end

function Telnet:close()
  self.stream:close()
end

return Telnet
