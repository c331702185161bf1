---Internal. `tagloom sim`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Simulate a reader for any client",
  usage = "FAMILY (--listen HOST:PORT | --pty PATH) [OPTIONS] [SCENARIO]",
  examples = {
    "tagloom sim FAMILY --listen 4000 --tag 300833B2DDD9014000000001",
    "tagloom sim FAMILY --pty /tmp/reader conveyor.lua",
  },
  options = {
    options.text("listen", "HOST:PORT", "Serve TCP; a bare port means loopback"),
    options.text("pty", "PATH", "Serve a serial client at this path"),
    options.list("tag", "ID", "Put a tag in the field; may be repeated"),
    options.number("baud", "N", 50, 12000000, "Take as long as a serial line of this speed"),
    options.list("node", "ADDRESS", "Put a reader on a shared bus; may be repeated"),
    options.list("set", "NAME=VALUE", "Set an option of the simulator"),
  },
  required_operand = "the family to simulate",
  max_operands = 2,
}
if ... == "declaration only" then return command end

local families = require "rfid.internal.reader.families"
local link = require "rfid.internal.base.link"
local log = require "rfid.internal.base.log"
local process = require "rfid.core.process"
local simulators = require "rfid.sim"
local supervisor = require "rfid.internal.script.supervisor"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

require "rfid"

---@param family string
---@param sim_options table
---@param nodes string[]
---@return rfid.sim.Bus, rfid.Simulator first, table<integer, rfid.Simulator> by_address
local function make_bus(family, sim_options, nodes)
  local option = simulators.find(family).node_option
  if not option then validate.fail("%s readers share no bus", family) end
  local bus, sims, first = simulators.bus(), {}, nil
  for _, node in ipairs(nodes) do
    local address = validate.value(node, validate.integer(), "--node", true)
    if sims[address] then validate.fail("--node %d is given twice", address) end
    sims[address] = simulators.new(family, tables.merge(sim_options, { [option] = address }))
    bus:attach(sims[address])
    first = first or sims[address]
  end
  return bus, first, sims
end

---Raises for wrong usage.
---@param request table
---@return {address: string, server: table, sim: rfid.Simulator, sims: rfid.Simulator[]}
local function prepare(request)
  local family = request.operands[1]
  local plain = families.of_tls_scheme(family)
  if plain then
    validate.fail("a simulator speaks no TLS: put a TLS proxy before one of %s", plain)
  end
  if not simulators.find(family) then families.check(family) end
  if simulators.find(family).is_stand_in then validate.fail("%s has no simulator", family) end
  if (request.listen == nil) == (request.pty == nil) then
    validate.fail("give either --listen HOST:PORT or --pty PATH")
  end
  local setup = { address = request.listen or "pty:" .. request.pty }
  local parsed, problem = link.parse(setup.address)
  if not parsed then validate.fail("--listen: %s", problem) end
  local sim_options = { baud = request.baud }
  for _, setting in ipairs(request.set or {}) do
    local name, value = setting:match("^([^=]+)=(.*)$")
    if not name then validate.fail('--set needs NAME=VALUE, not "%s"', setting) end
    sim_options[name] = value
  end
  if request.pty and sim_options.telnet then validate.fail("telnet needs --listen, not --pty") end
  if request.node then
    setup.server, setup.sim, setup.sims = make_bus(family, sim_options, request.node)
  else
    setup.sim = simulators.new(family, sim_options)
    setup.server, setup.sims = setup.sim, { setup.sim }
  end
  for _, id in ipairs(request.tag or {}) do
    setup.sim:place(validate.value(id, validate.id(), "--tag"))
  end
  return setup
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
  sim:on("command", function(received)
    log.debug("received " .. tostring(received.name))
  end)
end

---@param request table
function command.run(request)
  local prepared, setup = pcall(prepare, request)
  if not prepared then
    io.stderr:write(('tagloom: %s\nTry "tagloom sim --help".\n'):format(setup))
    return process.stop(2)
  end
  local listening, problem = setup.server:listen(setup.address)
  if not listening then
    log.error(problem)
    return process.stop(1)
  end
  for _, sim in pairs(setup.sims) do
    narrate(sim)
  end
  print(("%s simulator listening on %s"):format(setup.sim.family, request.pty or listening))
  local scenario = request.operands[2]
  supervisor.run(scenario and {
    path = scenario,
    arguments = {},
    watch = true,
    globals = { sim = setup.sim, sims = setup.sims },
    endless = true,
  })
end

return command
