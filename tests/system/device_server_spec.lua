-- Debian's ser2net, in front of a simulator on a pseudo-terminal.
local harness = require "harness"
local uv = require "luv"

local UNPACKED = uv.cwd() .. "/.cache/ser2net/usr/sbin/ser2net"
local PROGRAM = uv.fs_stat(UNPACKED) and UNPACKED or "ser2net"
local MODES = { "telnet,tcp", "telnet(rfc2217),tcp" }

-- `accepter` is the mode.
local function ser2net(accepter, port)
  local settings = [[
connection: &reader
  accepter: %s,127.0.0.1,%d
  connector: serialdev(nouucplock),%s,9600n81,local
  options:
    kickolduser: true
    chardelay: false
    mdns: false
]]
  harness.write("ser2net.yaml", settings:format(accepter, port, harness.path "line"))
  return harness.spawn(PROGRAM, { "-d", "-u", "-c", "ser2net.yaml", "-P", "ser2net.pid" })
end

describe("a serial device server", function()
  after_each(harness.clean_up)

  for _, family in ipairs(harness.families()) do
    for _, mode in ipairs(MODES) do
      it(("as %s is named on %s, until it is set to raw"):format(mode, family), function()
        local sim = harness.simulator(family, {
          pty = "line",
          scenario = [[
            local tag = sim:place(sim:make_id(1))
            sim:on("change", function() print("holds " .. rfid.hex(tag:memory "user")) end)
            print("ready", require("rfid.drivers." .. sim.family).baud ~= nil)]],
        })
        sim:prints "ready"
        local port = harness.free_port()
        local server = ser2net(mode, port)
        local station = harness.run(([[
          local reader = rfid.reader("r", "%s://127.0.0.1:%d")
          reader:on("arrive", function(tag)
            print("written", reader:write(tag, { data = "\xFF\xFB\x01\xFF" }))
          end)]]):format(family, port))
        station:logs "is in telnet or RFC 2217 mode, which corrupts data (set its port to raw TCP)"
        server:signal("sigkill"):wait()
        assert.not_matches("holds", sim.out)
        if not sim.out:find "ready\ttrue" then return end -- its readers have no serial port
        ser2net("tcp", port)
        station:prints("written\ttrue"):stop()
        sim:prints "holds FFFB01FF"
      end)
    end
  end
end)
