---Internal. Finds a running script, and connects to its console's socket.
local background = require "rfid.internal.base.background"
local control = require "tagloom.console.control"
local display = require "tagloom.display"
local protocol = require "tagloom.console.protocol"
local task = require "rfid.core.task"

local client = {}

-- Longer than a faulty script can hold up its service.
local HELLO_SECONDS = 15
local GROUP_HINT = " (join the group of its service, or use sudo)"

---@param path string
---@return rfid.Stream?, string?
local function connect(path)
  local stream, problem = control.connect(path)
  if stream then return stream end
  if problem:find "permission denied$" then return nil, problem .. GROUP_HINT end
  if problem:find "connection refused$" then return nil, problem .. " (its script has ended)" end
  return nil, problem
end

---Finds the socket of the only running script. Services that this user may not open are counted
---too, or a command meant for one of them could reach another.
---@return string? path, string? problem
local function find_only_service()
  local sockets, closed = control.find()
  local live, choices = {}, {}
  for _, path in ipairs(sockets) do
    local probe, problem = control.connect(path)
    if probe then probe:close() end
    if probe or not problem:find "connection refused$" then
      table.insert(live, path)
      table.insert(choices, "tagloom attach --socket " .. display.printable(path))
    end
  end
  for _, folder in ipairs(closed) do
    table.insert(choices, display.printable(folder) .. " is closed to you" .. GROUP_HINT)
  end
  if #choices == 1 then return live[1], choices[1] end
  if #choices == 0 then
    return nil, "found no running script (if it has --socket, give that here too)"
  end
  return nil, "several scripts are running. Choose one:\n  " .. table.concat(choices, "\n  ")
end

---Starts passing on what the service says.
---@param stream rfid.Stream
---@param receive rfid.ConsoleSend
---@param on_end function
---@return string? name, string? problem
local function await_hello(stream, receive, on_end)
  local greeted, hello, refusal = task.signal(), nil, nil
  background.spawn(function()
    protocol.pump(stream, function(kind, text)
      if hello then return receive(kind, text) end
      hello, refusal = kind == "hello" and text or nil, kind == "error" and text or nil
      greeted:raise()
    end)
    if hello then on_end() end
    greeted:raise()
  end)
  greeted:wait(HELLO_SECONDS)
  if not hello then
    return nil, display.printable(refusal or "no Tagloom answers on that socket")
  end
  local name = hello:match("^" .. protocol.VERSION .. " ([%w_-]*)$")
  return name, "that script runs on another version of Tagloom: restart it"
end

---@param path string? The socket's. Without it, exactly one script must be running.
---@param receive rfid.ConsoleSend Gets each message of the script's.
---@param on_end function Called when the script has hung up.
---@return rfid.Stream?
---@return string name_or_problem
function client.open(path, receive, on_end)
  local stream, name, problem
  if not path then
    path, problem = find_only_service()
  end
  if path then
    stream, problem = connect(path)
  end
  if stream then
    name, problem = await_hello(stream, receive, on_end)
  end
  return name and stream, name or problem
end

return client
