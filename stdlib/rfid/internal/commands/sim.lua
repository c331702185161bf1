---Internal. `tagloom sim`.
local check = require "rfid.internal.check"
local families = require "rfid.internal.reader.families"
local link = require "rfid.internal.link"
local log = require "rfid.internal.log"
local process = require "rfid.core.process"
local simulators = require "rfid.sim"
local supervisor = require "rfid.internal.script.supervisor"

require "rfid"

---Raises for wrong usage.
---@param request table
---@return rfid.Simulator, string address
local function prepare(request)
  local family = families.check(request.operands[1])
  if (request.listen == nil) == (request.pty == nil) then
    check.fail("give either --listen HOST:PORT or --pty PATH")
  end
  local address = request.listen or "pty:" .. request.pty
  local parsed, problem = link.parse(address)
  if not parsed then check.fail("--listen: %s", problem) end
  local options = {}
  for _, setting in ipairs(request.set or {}) do
    local name, value = setting:match("^([^=]+)=(.*)$")
    if not name then check.fail('--set needs NAME=VALUE, not "%s"', setting) end
    options[name] = value
  end
  local sim = simulators.new(family, options)
  for _, id in ipairs(request.tag or {}) do
    sim:place(check.value(id, check.id(), "--tag"))
  end
  return sim, address
end

---@param sim rfid.Simulator
local function narrate(sim)
  sim:on("connect", function()
    log.info("a client connected")
  end)
  sim:on("disconnect", function()
    log.info("the client is gone")
  end)
  sim:on("output", function(output)
    log.info(("output %d is %s"):format(output.number, output.on and "on" or "off"))
  end)
  sim:on("change", function(change)
    log.info("a tag was changed", { tag = change.tag.id, by = change.what })
  end)
  sim:on("command", function(command)
    log.debug("received " .. tostring(command.name))
  end)
end

---@param request table
return function(request)
  local prepared, sim, address = pcall(prepare, request)
  if not prepared then
    io.stderr:write(('tagloom: %s\nTry "tagloom sim --help".\n'):format(sim))
    return process.stop(2)
  end
  local listening, problem = sim:listen(address)
  if not listening then
    log.error(problem)
    return process.stop(1)
  end
  narrate(sim)
  print(("%s simulator listening on %s"):format(sim.family, request.pty or listening))
  local scenario = request.operands[2]
  supervisor.run(scenario and {
    path = scenario,
    arguments = {},
    watch = true,
    globals = { sim = sim },
    endless = true,
  })
end
