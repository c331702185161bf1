local bench = require "bench"
local display = require "tagloom.display"
local json = require "tagloom.display.json"
local rfid = require "rfid"
local watch = require "tagloom.display.watch"

local screen = display.new { width = 40 }

describe("the screen", function()
  it("lets no control character through, and keeps other languages", function()
    assert.equal("\\x1B[2J\\x00\\xC2\\x9B\\xFFä成", display.printable "\27[2J\0\u{9B}\xFFä成")
    assert.equal('{ "a\\n\\"b\\"", rfid.unhex "1B00" }', screen:value { 'a\n"b"', "\27\0" })
    assert.equal(
      '{"a":[1,true],"b":"\\u001b\\u0022\\u00ff"}',
      json { a = { 1, true }, b = '\27"\xFF' }
    )
  end)

  it("masks passwords, and ends on a table that holds itself", function()
    local looped = { access_password = "1234ABCD" }
    looped.self = looped
    assert.equal("{\n  access_password = ********,\n  self = {...}\n}", screen:value(looped))
  end)

  it("dumps bytes, and bounds what is large", function()
    assert.equal("   0  00 41                    |.A|", screen:value "\0A")
    assert.matches("%.%.%. 904 more bytes$", screen:value(("\0"):rep(5000)))
    assert.matches("%.%.%. 56 more items\n}$", screen:value { ("x"):rep(256):byte(1, -1) })
  end)

  it("aligns wide characters, drops empty columns, and cuts nothing", function()
    local rows = { { "成成", "", "x" }, { "a", "", ("y"):rep(36) } }
    local expected = "A     C\n成成  x\na\n    " .. ("y"):rep(36)
    assert.equal(expected, screen:table({ "A", "B", "C" }, rows))
  end)

  it("wraps an error, and colours it only if asked to", function()
    local _, err = bench.open("caen+sim://"):read("ABCD", { length = 2 })
    assert.matches("field\n  .* %[no_tag%]$", (screen:value(err):gsub(" %(hold", "")))
    assert.matches("^\27%[31m", display.new({ colour = true }):value(err))
  end)
end)

describe("the live table", function()
  it("follows the strength also where the reader reports a tag only once", function()
    local reader, sim = bench.open("simatic+sim://", { sim = { model = "RF690R" } })
    local last
    local drawing = rfid.spawn(watch, reader, display.new { height = 6 }, function(frame)
      last = frame
    end)
    for _, rssi in ipairs { -70, -40 } do
      sim:place(sim:make_id(1), { rssi = rssi })
      rfid.sleep(2)
      assert.matches(rssi .. " dBm", last, 1, true)
    end
    drawing:cancel()
  end)

  it("shows strengths and rates, fits the terminal, and hides an offline reader's tags", function()
    local reader, sim = bench.open "caen+sim://"
    local last
    sim:place(sim:make_id(1), { rssi = -55 })
    local drawing = rfid.spawn(watch, reader, display.new { height = 6 }, function(frame)
      last = frame
    end)
    rfid.sleep(3)
    assert.matches("1 tag, 50 reads/s.* %-55 dBm  #####%.%.%.%.%.  50\27", last)
    for number = 2, 20 do
      sim:place(sim:make_id(number))
    end
    rfid.sleep(3)
    assert.matches("^\r\27%[5A.*20 tags", last)
    assert.equal(5, select(2, last:gsub("\n", "")))
    sim:reboot(60)
    rfid.sleep(10)
    assert.matches("offline", last)
    assert.not_matches("dBm", last)
    drawing:cancel()
  end)
end)
