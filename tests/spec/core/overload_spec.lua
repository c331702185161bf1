local bench = require "bench"
local rfid = require "rfid"

-- Ready-made reports, so that the simulator's own pace is not what is tried.
local function send_events(sim, first, last, event)
  for start = first, last, 1000 do
    local tags = {}
    for n = start, math.min(start + 999, last) do
      tags[#tags + 1] = ("<tag><tagID>%024X</tagID><event>%s</event></tag>"):format(n, event)
    end
    local source = "<sourceName>Readpoint_1</sourceName>" .. table.concat(tags)
    local report = "<frame><report><id>%d</id><ter><source>%s</source></ter></report></frame>"
    sim:send(report:format(start, source))
  end
end

local function counting(reader, event, seconds)
  local counter = { count = 0 }
  reader:on(event, function()
    if seconds then rfid.sleep(seconds) end
    counter.count = counter.count + 1
  end)
  return counter
end

local function open()
  local reader, sim = bench.open "simatic+sim://"
  reader:present()
  rfid.sleep(2)
  return reader, sim
end

describe("under overload", function()
  it("100,000 tags arrive and depart through slow handlers, while reads are shed", function()
    local reader, sim = open()
    local arrivals, departures = counting(reader, "arrive", 1), counting(reader, "depart", 1)
    local reads = counting(reader, "read")
    send_events(sim, 1, 100000, "Observed")
    rfid.sleep(0.5)
    assert.equal(100000, #reader:present())
    send_events(sim, 1, 100000, "Lost")
    rfid.sleep(30)
    local stats = reader:stats()
    assert.same({ 100000, 100000, 0 }, { arrivals.count, departures.count, stats.overflows })
    assert.is_true(stats.shed_reads > 0)
    assert.equal(100000, reads.count + stats.shed_reads)
  end)
end)
