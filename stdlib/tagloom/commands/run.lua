---Internal. `tagloom run`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Run a script, and reload it whenever it is saved",
  usage = "[OPTIONS] SCRIPT [ARG...]",
  examples = {
    "tagloom run station.lua",
    "tagloom run --sim --log-level debug station.lua",
  },
  options = {
    options.flag("sim", "Put a simulator behind every reader"),
    options.flag("real-plant", "With --sim: still use HTTP, MQTT and Modbus for real"),
    options.flag("no-watch", "Reload on SIGHUP only, not when a file is saved"),
    options.flag("last-good", "If the script is broken, run the last version that loaded"),
    options.text("socket", "PATH", 'Where "tagloom attach" reaches it'),
    options.text(
      "http",
      "HOST:PORT",
      "Serve the status page, panels and routes; a bare port means loopback"
    ),
    options.text("http-token-file", "FILE", "Ask its clients for this token"),
    options.text("http-action-token-file", "FILE", "Ask for this one at panels and routes"),
    options.text("http-cert", "FILE", "Speak HTTPS, with this certificate"),
    options.text("http-key", "FILE", "The key, unless it is in the certificate's file"),
    options.STATE_DIR,
    options.JOURNAL_DAYS,
    options.JOURNAL_ENTRIES,
    options.TRACE,
  },
  required_operand = "the script to run",
  operands_end_options = true,
  spools_output = true,
}
if ... == "declaration only" then return command end

local control = require "tagloom.console.control"
local folder = require "rfid.internal.state.folder"
local journal = require "rfid.internal.state.journal"
local last_good = require "rfid.internal.state.last_good"
local log = require "rfid.internal.base.log"
local mode = require "rfid.internal.base.mode"
local plant = require "rfid.internal.plant"
local process = require "rfid.core.process"
local record = require "tagloom.trace.record"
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

---Failing to open the socket stops the program only if --socket asked for it.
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
  if request.http then return require("tagloom.status.server").start(request) end
  for name in pairs(request) do
    if name:find "^http%-" then return nil, ("--%s needs --http"):format(name) end
  end
  return true
end

---@param request table
function command.run(request)
  local notifier = start_notifier()
  mode.name = request.sim and "sim" or "run"
  record.watch_devices()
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
    keep = (folder.named or request["last-good"]) and last_good.save or nil,
    kept_copy = request["last-good"] and last_good.load,
  }
end

return command
