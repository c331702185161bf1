---Internal. The first Lua that runs: starts a subcommand as a task of the runtime.
local background = require "rfid.internal.base.background"
local process = require "rfid.core.process"
local task = require "rfid.core.task"

-- What `require` finds must not depend on the folder that the program was started in.
for _, key in ipairs { "path", "cpath" } do
  package[key] = (";" .. package[key]):gsub(";%./[^;]*", ""):gsub("^;", "")
end

-- Lua runs a message handler without hooks if the watchdog raised the error, so it could loop.
local plain_xpcall = xpcall
function _G.xpcall(fn, handler, ...)
  if type(handler) ~= "function" then return plain_xpcall(fn, handler, ...) end
  return plain_xpcall(fn, function(err)
    if task.is_stopped() then return err end
    return handler(err)
  end, ...)
end

---@param module string
---@param request table The command line's options, and its `operands`.
return function(module, request)
  local command = require(module)
  background.spawn(function()
    local _ <close> = setmetatable({}, {
      __close = function(_, err)
        if err then process.stop(1) end
      end,
    })
    if request.trace then
      local started, problem = require("tagloom.trace.record").start(request.trace)
      if not started then
        io.stderr:write("tagloom: --trace: ", problem, "\n")
        return process.stop(1)
      end
    end
    command(request)
  end)
end
