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
local client = require "tagloom.console.client"
local protocol = require "tagloom.console.protocol"

---@param request table
function command.run(request)
  local stream
  local frontend = Frontend.new(function(kind, text)
    if stream then stream:write(protocol.encode(kind, text)) end
  end)
  frontend:run(function()
    local name
    stream, name = client.open(request.socket, function(kind, text)
      frontend:receive(kind, text)
    end, function()
      frontend:finish(1, "the script has ended")
    end)
    if not stream then return 1, name end
    if request.e then return frontend:ask("evaluate", request.e) and 0 or 1 end
    return frontend:converse(name, ("Attached to %s, which keeps running."):format(name))
  end)
end

return command
