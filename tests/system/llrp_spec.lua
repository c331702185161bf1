local harness = require "harness"

local TAG = "3074257BF7194E4000001A85"

describe("an LLRP reader over TCP", function()
  after_each(harness.clean_up)

  it("is read and written, refuses a second client, and is read again after a restart", function()
    local sim = harness.simulator("llrp", { "--tag", TAG })
    local station = harness.run(([[
      local reader = rfid.reader("r", %q)
      reader:on("arrive", function(tag) print(tag.id, reader:write(tag, { data = "ok" })) end)
      reader:on("alarm", function(alarm) print(alarm.message) end)]]):format(sim.url))
    station:prints(TAG .. "\ttrue")
    harness.tagloom("info", sim.url):ends_with(1):logs "it serves one client, and has another"
    station:prints "another client has tried to connect"
    sim:stop()
    harness.simulator("llrp", { "--tag", "CAFE0001", listen = sim.address })
    station:prints("CAFE0001\ttrue"):stop()
  end)

  it("kills no tag for a process that was itself killed in mid-call", function()
    local sim = harness.simulator("llrp", {
      scenario = ([[
        local tag = sim:place(%q, { kill_password = "1234ABCD" })
        sim:on("command", function(command)
          if command.name == "ENABLE_ACCESSSPEC" and sim:count(command.name) == 2 then
            sim:remove(tag)
            sim:fault("lost_command", { on = "DELETE_ACCESSSPEC", rate = 1 })
            print "armed"
          end
        end)
        print "ready"
        repeat rfid.sleep(0.01) until sim.connections > 0 and not sim.connected
        repeat rfid.sleep(0.01) until (sim:specs().rospecs[1] or {}).CurrentState ~= 2 -- Active
        sim:clear_faults()
        sim:place(tag)
        print("left behind", #sim:specs().access_specs)]]):format(TAG),
    })
    sim:prints "ready"
    local kill = 'rfid.reader("r", %q):kill(%q, { password = "1234ABCD", permanent = true })'
    local station = harness.run(kill:format(sim.url, TAG))
    sim:prints "armed"
    station:signal("sigkill"):wait()
    sim:prints "left behind\t1"
    harness.tagloom("scan", "--duration", "0.3", sim.url):ends_with(0):prints(TAG)
  end)

  it("has each read recorded by scan --csv --reads", function()
    local sim = harness.simulator("llrp", { "--tag", TAG, "--set", "maker=impinj" })
    local row = "\n%d+%.%d%d%d%d%d%d," .. TAG .. ",Antennas,1,%-55[.0]*,[%d.]+,%d+"
    local run = harness.tagloom("scan", "--csv", "--reads", "--duration", "1", sim.url)
    local out = run:ends_with(0).out
    assert.matches("^time,id,point,antenna,rssi,phase,channel" .. row .. row, out)
    harness.tagloom("scan", "--reads", sim.url):ends_with(2):logs "--reads needs --csv"
  end)

  it("has its phase replayed from a trace, also after a password was read", function()
    local sim = harness.simulator("llrp", { "--tag", TAG, "--set", "maker=impinj" })
    local trace = harness.path "door.trace"
    local script = [[
      local reader = rfid.reader("r", %q)
      assert(reader:read(%q, { bank = "reserved", length = 4 }))
      local tag = assert(reader:inventory())[1]
      print(tag.phase, tag.tid)]]
    local live = harness.run(script:format(sim.url, TAG), "--trace", trace):prints "E2"
    live:stop()
    harness.run(script:format("llrp+replay://" .. trace, TAG)):prints(live.out):stop()
  end)

  it("has its messages explained by decode", function()
    local refusal =
      "040D 00000022 00000007 011F 0018 0064 0000 0121 0010 00E0 00C9 0120 0008 0002 012D"
    local report = "043D 0000001B 00000001 00F0 0011 8D" .. TAG
    local out = harness.tagloom("decode", "llrp", refusal, report):ends_with(0).out:gsub("%s+", " ")
    assert.matches("reply SET_READER_CONFIG_RESPONSE.*RFTransmitter.TransmitPower: the value", out)
    assert.matches("unsolicited RO_ACCESS_REPORT.*EPC_96 " .. TAG, out)
  end)
end)
