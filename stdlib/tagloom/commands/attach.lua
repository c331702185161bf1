---Internal. `tagloom attach`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Open a Lua console inside a running script",
  usage = "[--socket PATH] [-e CODE]",
  examples = {
    "tagloom attach",
    "tagloom attach -e 'dock:stats()'",
    "tagloom attach --socket /run/tagloom/dock/dock.sock -e 'reload()'",
  },
  options = {
    options.text("socket", "PATH", "Which service, if several are running"),
    options.text("e", "CODE", "Run this, print the result, and end"),
  },
  max_operands = 0,
}
if ... == "declaration only" then return command end

local Frontend = require "tagloom.console.frontend"
local background = require "rfid.internal.base.background"
local control = require "tagloom.console.control"
local display = require "tagloom.display"
local protocol = require "tagloom.console.protocol"
local task = require "rfid.core.task"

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
---@param frontend rfid.Frontend
---@return string? name, string? problem
local function await_hello(stream, frontend)
  local greeted, hello, refusal = task.signal(), nil, nil
  background.spawn(function()
    protocol.pump(stream, function(kind, text)
      if hello then return frontend:receive(kind, text) end
      hello, refusal = kind == "hello" and text or nil, kind == "error" and text or nil
      greeted:raise()
    end)
    if hello then frontend:finish(1, "the script has ended") end
    greeted:raise()
  end)
  greeted:wait(HELLO_SECONDS)
  if not hello then
    return nil, display.printable(refusal or "no Tagloom answers on that socket")
  end
  local name = hello:match("^" .. protocol.VERSION .. " ([%w_-]*)$")
  return name, "that script runs on another version of Tagloom: restart it"
end

---@param request table
function command.run(request)
  local stream
  local frontend = Frontend.new(function(kind, text)
    if stream then stream:write(protocol.encode(kind, text)) end
  end)
  frontend:run(function()
    local path, name, problem = request.socket, nil, nil
    if not path then
      path, problem = find_only_service()
    end
    if path then
      stream, problem = connect(path)
    end
    if stream then
      name, problem = await_hello(stream, frontend)
    end
    if not name then return 1, problem end
    if request.e then return frontend:ask("evaluate", request.e) and 0 or 1 end
    return frontend:converse(name, ("Attached to %s, which keeps running."):format(name))
  end)
end

return command
