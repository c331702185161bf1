-- The portal: on a recording, at a simulated door, and for how long it holds the loop.
local harness = require "harness"

local RECORDING = [[
  local score = dofile(arg[1])
  local with, without = score(arg[2], true), score(arg[2], false)
  print(100 * with.right / with.walks, with.wrong + with.invented, 100 * with.moving / with.runs,
    100 * without.moving / without.runs, 100 * with.sure / with.walks)
  rfid.exit()]]

-- A pallet of 1.2 by 0.8 m passes at 1 m/s, beside a shelf that is 2 to 4 m from the door's axis.
local DOOR = [[
  local pallet, shelf, rate = tonumber(arg[1]), tonumber(arg[2]), tonumber(arg[3])
  local antennas = { { -1.5, 1 }, { -1.5, -1 }, { 1.5, 1 }, { 1.5, -1 } }
  local reader = rfid.reader("door", "llrp+sim://", {
    sim = { radio = { antennas = antennas, rate = rate } },
  })
  local door = require("rfid.portal").station(reader, { from = { 1, 2 }, to = { 3, 4 } })
  local sim, loaded, right, wrong, unsure = reader.sim, {}, 0, 0, {}
  door:on("passage", function(passage)
    local is_right = loaded[passage.tag.id] and passage.direction == "forward"
    right, wrong = right + (is_right and 1 or 0), wrong + (is_right and 0 or 1)
    loaded[passage.tag.id] = nil
  end)
  door:on("unsure", function(passage) unsure[passage.tag.id] = true end)
  math.randomseed(1)
  for number = 1, shelf do
    sim:place(sim:make_id(number), { at = { 6 * math.random() - 5, 2 + 2 * math.random() } })
  end
  rfid.sleep(5)
  for number = 1, pallet do
    local x, y = 1.2 * math.random(), 0.8 * math.random() - 0.4
    local path = { { x - 11, y, time = 0 }, { x + 10, y, time = 21 } }
    loaded[sim:place(sim:make_id(shelf + number), { path = path }).id] = true
  end
  rfid.sleep(35)
  local told, silent = 0, 0
  for id in pairs(loaded) do
    told, silent = told + (unsure[id] and 1 or 0), silent + (unsure[id] and 0 or 1)
  end
  print(right, told, silent, wrong)
  rfid.exit()]]

-- Full tracks are put straight into the portal, so that only its own work is timed.
local HOLD = [[
  local count, longest = tonumber(arg[1]), 0
  local reader = rfid.reader("door", "llrp+sim://")
  local door = require("rfid.portal").station(reader, { from = { 1 }, to = { 2 } })
  local step = door.step
  function door.step(self)
    local began = os.clock()
    local seconds = step(self)
    longest = math.max(longest, os.clock() - began)
    return seconds
  end
  door:on("passage", function()
    count = count - 1
    if count == 0 then print(longest * 1000) rfid.exit() end
  end)
  rfid.sleep(0.5)
  for number = 1, count do
    local tag, now = { id = ("%024X"):format(number) }, rfid.uptime()
    for index = 1, 126 do
      local side = index % 2 + 1
      door:add(tag, { time = now - 5 + index / 25, side = side, source = side, channel = 1,
        rssi = -40 - math.abs(index - 42 * side) / 2.5, phase = index * 37 % 360 })
    end
    if number % 100 == 0 then rfid.sleep(0) end
  end]]

local function figures(run)
  local numbers = {}
  for word in run:ends_with(0).out:gmatch "%S+" do
    table.insert(numbers, tonumber(word))
  end
  return table.unpack(numbers)
end

local function measure_recording(report, folder)
  local scorer = require("luv").cwd() .. "/tests/fixtures/portal_recording.lua"
  local script = harness.script("recording.lua", RECORDING)
  local right, wrong, with, without, sure = figures(harness.tagloom("run", script, scorer, folder))
  report("One real tag in a room, no dock door: right direction", "%.0f%%", right, { least = 95 })
  report("  with a confidence of 0.5 or more", "%.0f%%", sure)
  report("  runs with a wrong direction", "%d", wrong, { most = 0 })
  report("  moving or still right, with phase", "%.0f%%", with, { least = 95 })
  report("  without phase", "%.0f%%", without, { least = 88 })
end

return function(report, scaled)
  local folder = os.getenv "TAGLOOM_VECTORS"
  if folder then
    measure_recording(report, folder)
  else
    report("A portal on a recording (needs TAGLOOM_VECTORS)", "%s", "skipped")
  end
  local pallet, shelf = scaled(200, 2), scaled(50, 1)
  for _, rate in ipairs { "200", "800" } do
    local script, counts = harness.script("door.lua", DOOR), { tostring(pallet), tostring(shelf) }
    local run =
      harness.tagloom("run", "--internal-virtual-time", script, counts[1], counts[2], rate)
    local right, unsure, missed, wrong = figures(run)
    report(("Simulated door, %s reads/s: passages of %d tags"):format(rate, pallet), "%d", right)
    report("  unsure", "%d", unsure)
    report("  left out", "%d", missed)
    report(("  false passages, with %d tags on a shelf"):format(shelf), "%d", wrong, { most = 0 })
  end
  local count = scaled(1000, 10)
  local hold = figures(harness.tagloom("run", harness.script("hold.lua", HOLD), tostring(count)))
  report(("Longest hold of the loop, judging %d tags"):format(count), "%.1f ms", hold, { most = 5 })
end
