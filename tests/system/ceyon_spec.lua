local harness = require "harness"

local TAG = "E004010012345678"

describe("a Ceyon reader", function()
  after_each(harness.clean_up)

  for link, pty in pairs { ["a serial line"] = "port", TCP = false } do
    it("that is found streaming in binary is written to, and left so, over " .. link, function()
      local sim = harness.simulator("ceyon", {
        pty = pty or nil,
        scenario = [[
          repeat rfid.sleep(0.01) until sim:count "write" > 0 and sim:register "VTO" == 30
          repeat rfid.sleep(0.01) until sim:register "CFG1" == 0xC4
          print("left as found", sim:saves())]],
        "--tag",
        TAG,
        "--set",
        "mode=binary",
        "--set",
        "continuous=true",
      })
      local station = [[
        local reader = rfid.reader("r", %q)
        reader:on("arrive", function(tag)
          print(tag.id, reader:write(tag, { data = "\3\2\1\17\19\r\n\3" }), reader:info().mode)
        end)]]
      harness.run(station:format(sim.url)):prints(TAG .. "\ttrue\tbinary"):stop()
      sim:prints "left as found\t0"
    end)
  end

  for _, query in ipairs { "scan=continuous", "scan=verbose", "mode=binary" } do
    it("is set up again after a reboot that the line does not show, with " .. query, function()
      local sim = harness.simulator("ceyon", {
        pty = "port",
        scenario = ([[
          local function set_up() return sim:register "VTO" == 1 and sim:register "RTA" == 9 end
          repeat rfid.sleep(0.01) until set_up() and sim:count "inventory" > 0
          sim:reboot(0)
          repeat rfid.sleep(0.01) until set_up()
          sim:place %q]]):format(TAG),
      })
      local station = [[
        local reader = rfid.reader("r", "%s?keepalive=0.2&%s")
        assert(reader:configure { RTA = 9 })
        reader:on("arrive", function(tag) print(tag.id, reader:configuration().VTO) end)]]
      harness.run(station:format(sim.url, query)):prints(TAG .. "\t30"):logs "r: offline"
    end)
  end
end)
