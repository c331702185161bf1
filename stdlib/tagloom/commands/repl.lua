---Internal. `tagloom repl`.
local Frontend = require "tagloom.console.frontend"
local Session = require "tagloom.console.session"
local state = require "tagloom.console.state"

---@param request table
return function(request)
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
    if not url then
      return frontend:converse("", 'Open a reader with rfid.reader("dock", "FAMILY://HOST").')
    end
    if not frontend:ask("evaluate", ('reader = rfid.reader("reader", %q)'):format(url)) then
      return 2
    end
    return frontend:converse("", 'The reader is "reader".')
  end)
end
