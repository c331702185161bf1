---Internal. `tagloom repl`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = 'Open a Lua console, with the reader at URL as "reader"',
  usage = "[OPTIONS] [URL]",
  examples = {
    "tagloom repl FAMILY://dock.example",
    "tagloom repl FAMILY+sim://",
    "echo 'reader:inventory()' | tagloom repl FAMILY:///dev/ttyUSB0",
  },
  options = {
    options.STATE_DIR,
    options.JOURNAL_DAYS,
    options.JOURNAL_ENTRIES,
    options.TRACE,
  },
  max_operands = 1,
}
if ... == "declaration only" then return command end

local Frontend = require "tagloom.console.frontend"
local Session = require "tagloom.console.session"
local program = require "rfid.internal.script.program"
local record = require "tagloom.trace.record"
local state = require "tagloom.console.state"

---@param request table
function command.run(request)
  program.input_is_taken = true
  local url, session = request.operands[1], nil
  local frontend = Frontend.new(function(kind, text)
    session:receive(kind, text)
  end)
  session = Session.new(function(kind, text)
    frontend:receive(kind, text)
  end, false)
  frontend:run(function()
    local prepared, obstacle = state.prepare(request)
    if not prepared then return 1, obstacle end
    state.follow_readers()
    record.watch_devices()
    if not url then
      return frontend:converse("", 'Open a reader with rfid.reader("dock", "FAMILY://HOST").')
    end
    if not frontend:ask("evaluate", ('reader = rfid.reader("reader", %q)'):format(url)) then
      return 2
    end
    return frontend:converse("", 'The reader is "reader".')
  end)
end

return command
