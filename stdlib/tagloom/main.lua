---Internal. The first Lua that the runtime runs: starts a subcommand as a task.
local background = require "rfid.internal.base.background"
local mode = require "rfid.internal.base.mode"
local on_close = require "rfid.internal.base.on_close"
local options = require "tagloom.options"
local process = require "rfid.core.process"
local shutdown = require "rfid.internal.script.shutdown"
local task = require "rfid.core.task"
local waiting_io = require "rfid.internal.script.waiting_io"

waiting_io.install()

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

---A tool would wait for ever for a task of its own that has failed. A script under `check` or
---`test` has a time limit instead, and its errors are reported.
local function end_at_failure()
  task.await_runtime_failure()
  if not mode.is_dry_run() then shutdown.fail() end
end

---@param command tagloom.Command
---@param request table
local function run(command, request)
  if request.trace then
    local started, problem = require("tagloom.trace.record").start(request.trace)
    if not started then
      io.stderr:write("tagloom: --trace: ", problem, "\n")
      return process.stop(1)
    end
  end
  command.run(request)
end

---@param name string
---@param words string[] What follows the name. `tagloom.cli` has already checked them.
return function(name, words)
  local command = require("tagloom.commands." .. name)
  local request = assert(options.parse(command, words))
  if name ~= "run" then background.spawn(end_at_failure) end -- a line must not stop
  background.spawn(function()
    local finished = false
    local _ <close> = on_close(function()
      if not finished then process.stop(1) end
    end)
    run(command, request)
    finished = true
  end)
end
