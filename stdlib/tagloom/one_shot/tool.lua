---Internal. What the one-shot tools (`scan`, `read`, ...) share. Each runs like a script with one
---reader, so it has the same orderly shutdown.
local display = require "tagloom.display"
local errors = require "rfid.internal.base.errors"
local handles = require "rfid.internal.device.handles"
local process = require "rfid.core.process"
local rfid = require "rfid"
local shutdown = require "rfid.internal.script.shutdown"
local task = require "rfid.core.task"
local versions = require "rfid.internal.script.versions"

local tool = { screen = display.of_stdout() }

local PLAIN = display.new { width = tool.screen.terminal and tool.screen.width or math.maxinteger }

---Writes to standard error, so that a pipe gets only results.
---@param message string
function tool.remark(message)
  io.stderr:write(PLAIN:wrap(display.printable(message), 2), "\n")
end

---@param facts {[1]: string, [2]: string}[]
function tool.remark_facts(facts)
  io.stderr:write(PLAIN:facts(facts), "\n")
end

---Raises, as wrong usage, if more than one of these options is given.
---@param request table
---@param ... string
---@return string? given
function tool.one_of(request, ...)
  local given
  for _, name in ipairs { ... } do
    if request[name] and given then
      error(("give --%s or --%s, not both"):format(given, name), 0)
    end
    given = request[name] and name or given
  end
  return given
end

---The options of `reader:read` and `reader:write` that the command line gives.
---@param request table
---@return table
function tool.place(request)
  local from_environment = os.getenv "TAGLOOM_PASSWORD"
  return {
    bank = request.bank,
    offset = request.offset,
    password = request.password or from_environment ~= "" and from_environment or nil,
  }
end

---Opens a reader, and fails if the first attempt to connect does.
---@param url string
---@return rfid.Reader?, rfid.Error?
function tool.connect(url)
  local reader, decided = rfid.reader("reader", url), task.signal()
  local device = handles[reader].device
  device.connection.quiet = true
  for _, event in ipairs { "online", "offline" } do
    reader:on(event, function()
      decided:raise()
    end)
  end
  decided:wait()
  if device.connection.online then return reader end
  return nil, errors.new(nil, "offline", device.connection.reason)
end

---@param name string
---@param main fun(request: table): any, rfid.Error?
---@param request table
local function conclude(name, main, request)
  local ran, done, err = pcall(main, request)
  if not ran then
    tool.remark("tagloom: " .. tostring(done):gsub("permanent = true", "--permanent"))
    tool.remark(('Try "tagloom %s --help".'):format(name))
  elseif not done then
    tool.remark("tagloom: " .. errors.cause(err))
  end
  shutdown.begin(not ran and 2 or done and 0 or 1)
end

---@param name string The subcommand's.
---@param main fun(request: table): any, rfid.Error? What it raises is wrong usage.
---@return fun(request: table)
function tool.command(name, main)
  return function(request)
    local version = versions.new(1, name)
    versions.live, version.status, version.starting = version, "live", false
    version.label = "tagloom " .. name
    version.scope:lift_limits()
    version.scope:advance "live"
    version.scope:start("handler", conclude, name, main, request)
    process.next_request() -- with nothing to reload, SIGHUP means that the terminal has gone
    shutdown.begin(request.watch and 0 or 1)
  end
end

return tool
