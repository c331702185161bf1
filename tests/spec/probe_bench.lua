-- Runs one of a family's probe checks on a simulator, with what `tagloom probe` would give it.
local bench = require "bench"
local handles = require "rfid.internal.device.handles"

local probe_bench = {}

-- `place` has the options of its one tag, or is false for an empty field.
function probe_bench.open(family, options, place)
  local reader, sim = bench.open(family .. "+sim://", options)
  if place ~= false then sim:place(sim:make_id(1), place) end
  local device, tags = handles[reader].device, bench.succeeds(reader:inventory())
  local probe = { reader = reader, driver = device.driver, tag = tags[1], tags = tags }
  function probe.perform(fn)
    return device:perform(function()
      return fn(device.driver)
    end)
  end
  local function held(words)
    for _, item in ipairs(require("rfid.drivers." .. family .. ".probe")) do
      if item.claim:find(words, 1, true) then
        local result, detail = item.check(probe)
        assert.is_string(detail)
        return result
      end
    end
    error("no claim has " .. words)
  end
  return held, sim, probe
end

function probe_bench.assert_claims_are_documented(family)
  local file <close> = assert(io.open(("docs/families/%s.md"):format(family)))
  local rows, claims = {}, {}
  for cell in file:read("a"):match("| Assumption |.-\n.-(\n.*)"):gmatch "\n| (.-) |" do
    rows[#rows + 1] = cell:gsub("`", "")
  end
  for index, item in ipairs(require("rfid.drivers." .. family .. ".probe")) do
    claims[index] = item.claim
  end
  assert.same(rows, claims)
end

return probe_bench
