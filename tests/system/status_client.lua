-- Asks the status server of a process that was started with `--http 0`.
local harness = require "harness"
local uv = require "luv"

local client = {}

function client.find_port(process)
  process.port =
    tonumber(process:logs("the status page is at").err:match "https?://127.0.0.1:(%d+)/")
  return process
end

-- `from` is another address on loopback.
function client.connect(process, request, from)
  local socket, connected = uv.new_tcp(), nil
  if from then assert(socket:bind(from, 0)) end
  socket:connect("127.0.0.1", process.port, function(problem)
    connected = not problem or error(problem)
  end)
  harness.wait_for(function()
    return connected
  end)
  socket:write(request)
  return socket
end

-- Sends a request, and returns a function that waits for its status, body and head.
function client.send(process, line, headers, body)
  headers = (headers or "Host: localhost") .. (body and "\r\nContent-Length: " .. #body or "")
  local request = ("%s HTTP/1.1\r\nConnection: close\r\n%s\r\n\r\n"):format(line, headers)
  local socket = client.connect(process, request .. (body or ""))
  local reply, ended = "", false
  socket:read_start(function(_, bytes)
    reply, ended = reply .. (bytes or ""), not bytes
    if ended then socket:close() end
  end)
  return function()
    harness.wait_for(function()
      return ended
    end)
    local head, rest = reply:match "^(.-\r\n)\r\n(.*)"
    return tonumber(reply:match "^HTTP/1.1 (%d+)"), rest, head
  end
end

function client.ask(...)
  local status, body = client.send(...)()
  return status, body
end

function client.body_with(process, path, plain)
  local body
  harness.wait_for(function()
    uv.sleep(20)
    body = select(2, client.ask(process, "GET " .. path))
    return body:find(plain, 1, true)
  end, function()
    return plain .. " in " .. body
  end)
  return body
end

return client
