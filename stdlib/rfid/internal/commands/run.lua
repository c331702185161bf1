---Internal. `tagloom run`.
local fleet = require "rfid.internal.reader.fleet"
local supervisor = require "rfid.internal.script.supervisor"

require "rfid"

---@param request table
return function(request)
  fleet.simulate_all = request.sim == true
  supervisor.run {
    path = request.operands[1],
    arguments = { table.unpack(request.operands, 2) },
    watch = not request["no-watch"],
  }
end
