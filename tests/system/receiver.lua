-- An HTTP server on loopback, inside the test, that answers as a function says.
local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local Receiver = {}

local sockets = {}

local function take_all()
  return 204
end

-- `judge(message, request)` gives the status, and perhaps header lines and a body, which may be a
-- table. Without a status, there is no reply.
function Receiver.new(judge)
  local server, self = uv.new_tcp(), { requests = {}, taken = {}, judge = judge or take_all }
  local function answer(client, head, body)
    local request =
      { head = head, body = body, message = json.decode(body), at = uv.hrtime() / 1e9 }
    request.line, request.key = head:match "^%S+ %S+", head:match "Idempotency%-Key: (%S+)"
    request.login = head:match "Authorization: ([^\r]*)"
    local message = request.message
    local status, header, content = self.judge(message, request)
    table.insert(self.requests, request)
    if not status then return end
    if status < 300 and message then table.insert(self.taken, message.n or message) end
    content = type(content) == "table" and json.encode(content) or content or ""
    local reply = "HTTP/1.1 %d X\r\n%sContent-Length: %d\r\n\r\n%s"
    client:write(reply:format(status, header and header .. "\r\n" or "", #content, content))
  end
  server:bind("127.0.0.1", 0)
  server:listen(64, function()
    local client, pending = uv.new_tcp(), ""
    table.insert(sockets, client)
    server:accept(client)
    client:read_start(function(_, bytes)
      pending = pending .. (bytes or "")
      local head, body = pending:match "^(.-\r\n)\r\n(.*)"
      if not head or #body < tonumber(head:match "Content%-Length: (%d+)" or 0) then return end
      pending = ""
      answer(client, head, body)
    end)
  end)
  table.insert(sockets, server)
  self.origin = "http://127.0.0.1:" .. server:getsockname().port
  self.url = self.origin .. "/in"
  function self.await(list, count)
    harness.wait_for(function()
      return #self[list] >= count
    end)
    return self[list]
  end
  function self.each(field)
    local values = {}
    for index, request in ipairs(self.requests) do
      values[index] = request[field] or false
    end
    return values
  end
  return self
end

-- For after_each, in place of harness.clean_up.
function Receiver.clean_up()
  harness.clean_up()
  for _, socket in ipairs(sockets) do
    socket:close()
  end
  sockets = {}
  uv.run "nowait"
end

return Receiver
