-- rfid.plc, with pymodbus as the PLC and the reader in a process of its own.
local harness = require "harness"
local uv = require "luv"

local CLIENT = uv.cwd() .. "/tests/system/fixtures/plc_client.py"
local SCENARIO = 'sim:place "300833B2DDD9014000000001"'
-- While the file "hold" exists, a write never returns.
local STATION = [[
local cell = rfid.reader("cell", %q)
local write = cell.write
rawset(cell, "write", function(...)
  local written, err = write(...)
  if io.open "hold" then print "written"; rfid.sleep(1000) end
  return written, err
end)
require("rfid.plc").offer(cell, %d)
]]

describe("a pymodbus client", function()
  local reader, port, station

  local function start()
    station = harness.run(STATION:format(reader.url, port)):logs "listening on"
  end

  local function play(...)
    return harness.spawn("/usr/bin/python3", { CLIENT, tostring(port), ... }):ends_with(0).out
  end

  local function writes_at_the_reader()
    return harness.count(reader:stop().err, "WriteTagData")
  end

  before_each(function()
    reader, port = harness.simulator("caen", { scenario = SCENARIO }), harness.free_port()
    start()
  end)
  after_each(harness.clean_up)

  it("has a tag written exactly once while its connection is cut at each step", function()
    assert.equal(8, harness.count(play "cuts", "cut "))
    assert.equal(8, writes_at_the_reader())
  end)

  it("gets the old answer when it repeats a request after Tagloom was killed", function()
    play("send", "1")
    assert.equal("2 0 1 7 0\n", play "show")
    station:signal("sigkill"):wait()
    start()
    play("send", "1")
    assert.equal("2 0 1 7 0\n", play "show")
    assert.equal(1, writes_at_the_reader())
  end)

  it("gets `uncertain`, and no second write, if that was in mid-command", function()
    harness.write("hold", "")
    play("send", "1")
    station:prints("written"):signal("sigkill"):wait()
    start()
    play("send", "1")
    assert.equal("2 0 1 7 9\n", play "show")
    assert.equal(1, writes_at_the_reader())
  end)
end)

describe("rfid.plc", function()
  after_each(harness.clean_up)

  it("passes the tests of its mailbox, in which a test plays the PLC", function()
    harness.script(
      "station.lua",
      [[
      local last = { sequence = tonumber(arg[1]), sender = 0, result = 0, data = "" }
      if arg[1] then require("rfid.store").set("plc cell_plc", last) end
      local cell = rfid.reader("cell", "llrp+sim://")
      local parts = { { kit = "pump", part = "seal", quantity = 2, prefix = "30" } }
      local kit = require("rfid.kit").station(cell, { list = parts })
      kit:on("verdict", function() print "verdict" end)
      require("rfid.plc").offer(cell, 0, { kit = kit })
      ]]
    )
    harness.write("plc_test.lua", harness.read "tests/system/fixtures/plc_test.lua")
    harness.tagloom("test", "plc_test.lua"):ends_with(0)
  end)

  it("has a number for each error code, as its page says", function()
    local codes = harness.read("stdlib/rfid/internal/base/errors.lua"):match "@alias(.-)\n\n"
    local source = harness.read "stdlib/rfid/plc/registers.lua"
    local page = harness.read "docs/plant/plc.md"
    assert.matches('"uncertain"', codes)
    for code in codes:gmatch '"([%l_]+)"' do
      local number = assert(source:match("\n  " .. code .. " = (%d+),"), code)
      assert.matches(("| %s | `%s` |"):format(number, code), page, 1, true)
    end
  end)
end)
