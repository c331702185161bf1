local bench = require "bench"
local checks = require "rfid.drivers.simatic.probe"
local handles = require "rfid.internal.device.handles"
local models = require "rfid.drivers.simatic.models"
local tables = require "rfid.internal.base.tables"

local function new_probe(sim_options)
  local options = { sim = tables.merge({ model = "RF690R" }, sim_options or {}) }
  local reader, sim = bench.open("simatic+sim://", options)
  local device = handles[reader].device
  sim:place(sim:make_id(1))
  local tags = bench.succeeds(reader:inventory { point = "Readpoint_1" })
  local probe = { reader = reader, driver = device.driver, tag = tags[1], tags = tags }
  function probe.perform(fn)
    return device:perform(function()
      return fn(device.driver)
    end)
  end
  return probe, sim
end

local function refusing(command)
  return function(_, sim)
    sim:fault("refused", { on = command, rate = 1 })
  end
end

-- Has the simulator treat its tags and inventories as a module does.
local function like_a_module(_, sim)
  local device = sim.machine.device
  device.model = tables.merge(device.model, { kind = "module" })
end

-- By a part of its claim: how to make each check fail.
local CASES = {
  ["HF or UHF"] = {
    spoil = function(probe)
      probe.driver.model = models.named "SIMATIC_RF360R"
    end,
  },
  ["hundredths"] = {
    spoil = function(probe)
      probe.tag.rssi = probe.tag.rssi / 100
    end,
  },
  ["unknown read point"] = { spoil = refusing "readTagIDs" },
  ["getDeviceStatus"] = { spoil = refusing "getDeviceStatus" },
  ["beside it"] = { spoil = refusing "stopCommand" },
  ["getConfigVersion"] = { spoil = refusing "getConfigVersion" },
  ["without a head"] = {
    sim = { broken_antennas = { 2 } },
    spoil = function(_, sim)
      sim.machine.device.options.unanswered_points = { 2 }
    end,
  },
  ["while its trigger runs"] = { spoil = refusing "read" },
  ["even addresses"] = { spoil = like_a_module },
  ["cut short"] = { spoil = like_a_module },
}

for _, item in ipairs(checks) do
  if item.check then
    it(item.claim .. ": holds, and can fail", function()
      local case
      for part, candidate in pairs(CASES) do
        case = item.claim:find(part, 1, true) and candidate or case
      end
      local probe, sim = new_probe(case.sim)
      local held, detail = item.check(probe)
      assert.is_true(held, detail)
      assert.is_false(sim.machine.device.read_points[1]:is_triggered())
      case.spoil(probe, sim)
      held, detail = item.check(probe)
      assert.is_false(held, detail)
      assert.is_string(detail)
    end)
  end
end

for _, model in ipairs { "RF680R", "RF610R", "RF186C" } do
  it("no claim fails on an " .. model, function()
    local probe = new_probe { model = model }
    for _, item in ipairs(checks) do
      assert.is_true(not item.check or item.check(probe) ~= false, item.claim)
    end
  end)
end

it("the claims are the rows of the family's page", function()
  local file <close> = assert(io.open "docs/families/simatic.md")
  local rows, claims = {}, {}
  for cell in file:read("a"):match("| Assumption .-\n.-(\n.*)"):gmatch "\n| (.-) |" do
    table.insert(rows, (cell:gsub("`", "")))
  end
  for index, item in ipairs(checks) do
    claims[index] = item.claim
  end
  assert.same(rows, claims)
end)
