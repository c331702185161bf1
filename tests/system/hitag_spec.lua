local harness = require "harness"

local TAG = "311E4572"

describe("the 125 kHz module", function()
  after_each(harness.clean_up)

  for link, options in pairs {
    ["a serial port at 9600 baud"] = { pty = "port", "--baud", "9600", "--tag", TAG },
    TCP = { "--tag", TAG },
  } do
    it("writes and locks through " .. link .. ", whose last client left the antenna off", function()
      local sim = harness.simulator("hitag", options)
      local reader = ("local reader = rfid.reader('r', %q) "):format(sim.url)
      harness.run(reader .. "assert(reader.native.SET_ANT { flag = 0 })"):ends_with(0)
      harness
        .run(reader .. [[
          reader:on("arrive", function(tag)
            assert(reader:write(tag, { data = ("\xAA\xBB\0\r\n\x11\x13"):rep(9), offset = 1 }))
            assert(reader:lock(tag, { pages = { 4, 7 }, permanent = true }))
            print(tag.id, select(2, reader:write(tag, { data = "no" })).code)
          end)]])
        :prints(TAG .. "\tlocked")
        :stop()
    end)
  end
end)
