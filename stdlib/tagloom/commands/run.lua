---Internal. `tagloom run`.
local control = require "tagloom.console.control"
local folder = require "rfid.internal.state.folder"
local journal = require "rfid.internal.state.journal"
local log = require "rfid.internal.base.log"
local mode = require "rfid.internal.base.mode"
local plant = require "rfid.internal.plant"
local process = require "rfid.core.process"
local supervisor = require "rfid.internal.script.supervisor"

require "rfid"

---@param request table
---@return true?, string?
local function prepare_state(request)
  journal.start(request)
  folder.choose(request["state-dir"], request.operands[1], request.sim)
  -- The default folder is claimed only when it is needed, so that a script can run twice.
  if folder.named then return folder.claim() end
  return true
end

---Only a socket that was asked for by name is worth not starting for.
---@param request table
---@return true?, string?
local function open_socket(request)
  local listening, problem = control.listen(request.operands[1], request.socket)
  if listening or request.socket then return listening, problem end
  log.warn("no console can attach: " .. problem .. " (see --socket)")
  return true
end

---@return rfid.LoadObserver?
local function start_notifier()
  if (os.getenv "NOTIFY_SOCKET" or "") == "" then return nil end
  local notifier = require "tagloom.service.notifier"
  return notifier.start() and notifier
end

---@param request table
---@return true?, string?
local function serve_status(request)
  if request.http then
    return require("tagloom.status.server").start(request.http, request["http-token-file"])
  end
  if request["http-token-file"] then return nil, "--http-token-file needs --http" end
  return true
end

---@param request table
return function(request)
  local notifier = start_notifier()
  mode.name = request.sim and "sim" or "run"
  plant.wanted = request["real-plant"] == true
  for _, prepare in ipairs { prepare_state, open_socket, serve_status } do
    local prepared, obstacle = prepare(request)
    if not prepared then
      log.error(obstacle)
      return process.stop(1)
    end
  end
  supervisor.run {
    path = request.operands[1],
    arguments = { table.unpack(request.operands, 2) },
    watch = not request["no-watch"],
    observer = notifier,
  }
end
