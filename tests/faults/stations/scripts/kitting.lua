-- One kitting station on each reader. Every function that a station can be given waits.
local kit = require "rfid.kit"
local rfid = require "rfid"

local site, scene = rfid.state.site, rfid.state.scene
local plan = scene.plan

for _, name in ipairs(scene.readers) do
  local reader, wires = site:open(name)
  local function rows_for(carrier)
    local rows = scene:rows_for(carrier and carrier.id)
    if plan.slow_rule then
      rows[1].prefix, rows[1].rule =
        nil, function(tag)
          site:look_up(name)
          return tag.id:find "^A1"
        end
    end
    return rows
  end
  local station = kit.station(reader, {
    list = plan.by_order and function(carrier)
      site:look_up(name)
      return rows_for(carrier)
    end or rows_for(),
    carrier = "C0",
    ignore = function(tag)
      site:look_up(name)
      return tag.id:find "^F0"
    end,
    settle = plan.settle,
    wait = plan.wait,
    pass = wires.good,
    fail = wires.bad,
  })
  station:on("verdict", function(verdict)
    scene:judge(name, verdict)
  end)
end
