---Internal. Plain byte streams, for simulators and tests. An address is "HOST:PORT", a bare port
---on loopback, "memory" (or "memory:N" to connect), or "pty:PATH".
local core = require "rfid.core.link"
local mode = require "rfid.internal.base.mode"

local link = {}

---@class rfid.LinkAddress
---@field kind "tcp"|"serial"|"memory"|"local"|"keyboard"
---@field name string? A host or a path.
---@field port integer?
---@field layout "us"|"de"|nil Of a keyboard.
---@field listens boolean? The device connects to us, at this address.
---@field tls boolean? It is opened with a layer from `rfid.internal.device.tls`.

---@class rfid.Stream
---@field read fun(self: rfid.Stream, timeout: number?): string?, string?
---@field write fun(self: rfid.Stream, bytes: string)
---@field flush fun(self: rfid.Stream)
---@field backlog fun(self: rfid.Stream): integer Bytes that wait to be sent.
---@field client_ip fun(self: rfid.Stream): string Empty unless it was accepted over TCP.
---@field close fun(self: rfid.Stream)

---@class rfid.Listener
---@field address string
---@field accept fun(self: rfid.Listener): rfid.Stream?
---@field close fun(self: rfid.Listener)

---Splits "HOST", "HOST:PORT", "[IPV6]" or "[IPV6]:PORT".
---@param authority string
---@return string? host, integer? port
function link.split_host(authority)
  local host, rest = authority:match("^%[([%w:.%%_-]+)%](.*)$")
  if not host then
    host, rest = authority:match("^([%w._-]*)(.*)$")
  end
  local port = math.tointeger(tonumber(rest:match("^:(%d+)$")))
  if #host > 253 or rest ~= "" and not (port and port <= 65535) then return nil end
  return host, port
end

---@param address string|integer
---@return rfid.LinkAddress?, string?
function link.parse(address)
  address = tostring(address)
  if address:find("^memory:?%d*$") then
    return { kind = "memory", port = tonumber(address:match("%d+")) or 0 }
  end
  if address:find("^pty:.") then return { kind = "serial", name = address:sub(5) } end
  local host, port = link.split_host(address:find("^%d+$") and ":" .. address or address)
  if not port then return nil, ('"%s" is not HOST:PORT, or a port'):format(address) end
  return { kind = "tcp", name = host == "" and "127.0.0.1" or host, port = port }
end

---The reverse of `parse`.
---@param address rfid.LinkAddress
---@param port integer? In place of the address's own.
---@return string
function link.format(address, port)
  port = port or address.port
  if address.kind == "memory" then return "memory:" .. port end
  if address.kind == "serial" then return "pty:" .. address.name end
  return (address.name:find(":") and "[%s]:%d" or "%s:%d"):format(address.name, port)
end

---@param address string|integer
---@return rfid.Listener?, string?
function link.listen(address)
  local parsed, problem = link.parse(address)
  if not parsed then return nil, problem end
  if mode.is_dry_run() and parsed.kind ~= "memory" then parsed = { kind = "memory", port = 0 } end
  local listener, port = core.listen(parsed)
  if not listener then return nil, port end
  return {
    address = link.format(parsed, port),
    accept = function()
      return listener:accept()
    end,
    close = function()
      listener:close()
    end,
  }
end

---@param address string|integer
---@param layer userdata? For TLS.
---@return rfid.Stream?, string?
function link.connect(address, layer)
  local parsed, problem = link.parse(address)
  if not parsed then return nil, problem end
  if mode.is_dry_run() and parsed.kind ~= "memory" then
    return nil, mode.name .. " opens no link"
  end
  return core.connect(parsed, layer)
end

return link
