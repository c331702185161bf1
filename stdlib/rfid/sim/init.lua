-- Simulated readers, which speak their family's real bytes. See docs/simulators.md.

local Machine = require "rfid.sim.core.machine"
local new_simulator = require "rfid.sim.core.simulator"
local own_families = require "rfid.internal.lua_family.files"
local radio_options = require "rfid.sim.core.radio_options"
local validate = require "rfid.internal.base.validate"

---What the module `rfid.sim.NAME` returns.
---@class rfid.sim.Family
---@field options table the schema of its own options
---@field commands string[] the names that `count` and `fault` accept besides the operations
---@field new fun(machine: rfid.sim.Machine, options: table): rfid.sim.Device
---@field node_option? string the option that gives it an address on a shared bus
---@field is_stand_in? boolean for a family that has none: it does not speak the real bytes
---@field actions? table<string, fun(device: rfid.sim.Device, ...): any> its own public methods

local sim = {}

local function exists(module)
  for _, search in ipairs(package.searchers) do
    if type((search(module))) == "function" then return true end
  end
  return false
end

---Internal.
---@param name string
---@return rfid.sim.Family?
function sim.find(name)
  local module = "rfid.sim." .. name
  if own_families.find(name) then
    return require "rfid.sim.core.lua_family"(own_families.load(name).definition)
  end
  local family = name:find "^[%w_]+$" and exists(module) and require(module)
  -- Not every module in this folder is a family: some are models of tags.
  return family and family.commands and family or nil
end

---Makes a simulated reader. Clients can reach it once it listens.
---@param name string the family
---@param options? rfid.sim.Options values may also be command-line text
---@return rfid.Simulator
function sim.new(name, options)
  validate.value(name, validate.string { required = true }, "the family")
  local family = sim.find(name) or validate.fail('there is no simulator for "%s"', name)
  local schema = {
    seed = validate.integer { default = 1 },
    baud = validate.integer { min = 50 },
    telnet = validate.boolean(),
    telnet_delay = validate.seconds { max = 60 },
    radio = radio_options.RADIO,
    latency = validate.seconds { max = 60 },
    broken_antennas = validate.list { of = validate.integer { min = 1 } },
  }
  for option, kind in pairs(family.options) do
    schema[option] = kind
  end
  options = validate.options(options, schema, name .. " simulator", true)
  return new_simulator(name, family, Machine.new(family, options))
end

---Makes a wire that several simulated readers share, as on RS-485.
---@param options? {echo: boolean?} `echo` sends the client its own bytes, as some adapters do
---@return rfid.sim.Bus
function sim.bus(options)
  options = validate.options(options, { echo = validate.boolean { default = false } }, "bus")
  return require("rfid.sim.core.bus").new(options.echo)
end

return sim
