---Internal. Serves one attached console over its socket. A slow client never delays the script.
local Session = require "tagloom.console.session"
local background = require "rfid.internal.base.background"
local on_close = require "rfid.internal.base.on_close"
local protocol = require "tagloom.console.protocol"

local MAX_CLIENTS = 16
local MAX_BACKLOG_BYTES = 2 << 20
-- `attach` connects once to probe the socket, and then again. The second connection can be accepted
-- while the probe still counts as a client.
local HANDOVER_SECONDS = 0.1

local SUPPORT_SECONDS = 60
local PIECE_BYTES = protocol.MAX_TEXT_BYTES // 2

local clients = 0

---Returns the function that sends to a client. It drops output while the client is too far behind,
---and later tells it how much was dropped.
---@param stream rfid.Stream
---@return rfid.ConsoleSend
local function sender(stream)
  local dropped = 0
  return function(kind, text)
    if kind == "output" or kind == "error" then
      if stream:backlog() > MAX_BACKLOG_BYTES then
        dropped = dropped + #text
        return
      end
    elseif stream:backlog() > 2 * MAX_BACKLOG_BYTES then
      return stream:close() -- it keeps asking, and reads no answer
    end
    if dropped > 0 then
      local note = ("\n%d bytes were left out: they came faster than they were read\n"):format(
        dropped
      )
      stream:write(protocol.encode("error", note))
      dropped, text = 0, kind == "done" and "failed" or text
    end
    stream:write(protocol.encode(kind, text))
    stream:flush()
  end
end

---Waits for a slow client, where a console's output would be dropped.
---@param stream rfid.Stream
---@param with_script boolean
local function send_support_files(stream, with_script)
  local deadline = background.uptime() + SUPPORT_SECONDS
  local sent, problem = pcall(require "tagloom.support.collect", with_script, function(name, bytes)
    for first = 1, math.max(#bytes, 1), PIECE_BYTES do
      stream:write(
        protocol.encode("file", name .. "\n" .. bytes:sub(first, first + PIECE_BYTES - 1))
      )
      while stream:backlog() > MAX_BACKLOG_BYTES do
        if background.uptime() > deadline then error("it was not read in time", 0) end
        background.sleep(HANDOVER_SECONDS)
      end
    end
  end)
  stream:write(protocol.encode("done", sent and "ok" or tostring(problem):sub(1, PIECE_BYTES)))
end

---@param stream rfid.Stream
---@param name string The script's.
return function(stream, name)
  local send = sender(stream)
  if clients == MAX_CLIENTS then background.sleep(HANDOVER_SECONDS) end
  if clients == MAX_CLIENTS then
    send("error", ("%d consoles are attached already"):format(MAX_CLIENTS))
    return stream:close()
  end
  local session = Session.new(send, true)
  clients = clients + 1
  local _ <close> = on_close(function()
    clients = clients - 1
    stream:close()
    session:close()
  end)
  send("hello", protocol.VERSION .. " " .. name)
  protocol.pump(stream, function(kind, text)
    if kind == "support" then return send_support_files(stream, text == "script") end
    session:receive(kind, text)
  end)
end
