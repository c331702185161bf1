-- A transacted report whose handler outlasts the link or the reader.
local bench = require "bench"
local rfid = require "rfid"

local function open_with_slow_handler(seconds)
  local reader, sim = bench.open("simatic+sim://", { transacted = true })
  local calls = { begun = 0, ended = 0 }
  reader:on("report", function()
    calls.begun = calls.begun + 1
    rfid.sleep(seconds)
    calls.ended = calls.ended + 1
  end)
  rfid.sleep(1)
  sim:report "<ler></ler>"
  rfid.sleep(0.1)
  return reader, sim, calls
end

it("is acknowledged on the new link once it has come again there, and handled once", function()
  local reader, sim, calls = open_with_slow_handler(25)
  sim:drop_link()
  bench.reconnected(reader)
  rfid.sleep(20)
  assert.equal(1, sim:unacknowledged())
  rfid.sleep(5)
  assert.same({ 0, { begun = 1, ended = 1 } }, { sim:unacknowledged(), calls })
end)

it("acknowledges nothing after a reboot, where its id may be another report's", function()
  local reader, sim, calls = open_with_slow_handler(5)
  sim:reboot(0.1)
  bench.reconnected(reader)
  sim:report "<ler><other/></ler>"
  bench.wait_for(function()
    return calls.ended == 1
  end)
  rfid.sleep(0.05)
  assert.same({ 1, 2 }, { sim:unacknowledged(), calls.begun })
end)

it("stays with a reader that was closed meanwhile", function()
  local reader, sim, calls = open_with_slow_handler(100)
  reader:close()
  collectgarbage()
  rfid.sleep(100)
  assert.same({ 1, 1 }, { sim:unacknowledged(), calls.ended })
end)
