-- Tag reports for a simulator to send as they are, so that making them costs nothing meanwhile.
-- Run by itself, it measures reads per CPU-second: tagloom run tests/spec/llrp/flood.lua
local rfid = require "rfid"

-- One report for each of `count` tags, as a reader sends them while it streams.
local function flood(count)
  local reports = {}
  for number = 1, count do
    local id = string.pack(">I4I8", 0x30000000, number)
    local tag = "\x8D" .. id .. rfid.unhex "8900544C01 810001 86D0 8C3000"
    reports[number] = string.pack(">I2I4I4I2I2", 0x043D, 14 + #tag, number, 240, 4 + #tag) .. tag
  end
  return table.concat(reports)
end

if ... == "llrp.flood" then return flood end

rfid.spawn(function()
  local reader, reports = rfid.reader("reader", "llrp+sim://"), flood(1000)
  reader:on("arrive", function() end)
  reader:present()
  local started = os.clock()
  for sent = 1, 10000 do
    reader.sim:send(reports)
    while reader:stats().reads < 1000 * sent do
      rfid.sleep(0)
    end
  end
  print(("%.1f million reads per CPU-second"):format(10 / (os.clock() - started)))
  rfid.exit()
end)
