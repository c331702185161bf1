-- An encoding station on each reader, each with its own serial numbers and its own data.
local commission = require "rfid.commission"
local policy = require "rfid.policy"
local rfid = require "rfid"

local site, scene = rfid.state.site, rfid.state.scene
local plan = scene.plan

local sealed = policy.new {
  epc = "always_locked",
  user = "locked",
  access = "locked",
  access_password = "1234ABCD",
  permanent = true,
}

for index, name in ipairs(scene.readers) do
  local reader, wires = site:open(name)
  local station = commission.station(reader, {
    blank = "E200",
    serials = { name = name, first = 1000 * index, last = 1000 * index + 999 },
    next_id = function(_, serial)
      site:look_up(name)
      if plan.slow_id then rfid.sleep(2) end
      return scene:issue(("3074257BF7194E40%08X"):format(serial))
    end,
    data = "BY-" .. name:upper(),
    policy = plan.locks and sealed or nil,
    ignore = function(tag)
      site:look_up(name)
      return tag.id:find "^F0"
    end,
    input = plan.input and wires.start or nil,
    good = wires.good,
    reject = wires.bad,
    pulse = 0.2,
  })
  station:on("result", function(result)
    scene:judge(name, result)
  end)
end
