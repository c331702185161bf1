-- Asks the status server of a process that was started with `--http 0`.
local harness = require "harness"
local uv = require "luv"

local client = {}

function client.find_port(process)
  process.port = tonumber(process:logs("the status page is at").err:match "http://127.0.0.1:(%d+)/")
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

function client.ask(process, line, headers)
  local request = "%s HTTP/1.1\r\nConnection: close\r\n%s\r\n\r\n"
  local socket = client.connect(process, request:format(line, headers or "Host: localhost"))
  local reply, ended = "", false
  socket:read_start(function(_, bytes)
    reply, ended = reply .. (bytes or ""), not bytes
  end)
  harness.wait_for(function()
    return ended
  end)
  socket:close()
  return tonumber(reply:match "^HTTP/1.1 (%d+)"), reply:match "\r\n\r\n(.*)"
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
