local harness = require "harness"

after_each(harness.clean_up)

local WATCH = [[
  local dock = rfid.reader("dock", arg[1])
  dock:on("arrive", function(tag)
    print(dock:write(tag, { data = "LOT-0042" }), dock:read(tag, { length = 8 }))
    rfid.exit()
  end)
]]
local FLOOD = [[
  local dock = rfid.reader("dock", "simatic+sim://")
  dock:info()
  for _ = 1, tonumber(arg[1]) do
    dock.sim:send((" "):rep(1 << 20))
    rfid.sleep(0.001)
  end
  print(dock:info().model)
]]

local function run(body, option, ...)
  return harness.tagloom("run", option or "--no-watch", harness.script("station.lua", body), ...)
end

local function shell(command)
  return harness.spawn("/bin/sh", { "-c", command, harness.TAGLOOM })
end

local function decode(...)
  return harness.tagloom("decode", ...):wait()
end

for _, family in ipairs(harness.families()) do
  it(family .. " is recorded over TCP, replayed in real time, and decoded", function()
    local sim = harness.simulator(family, { scenario = "sim:place(sim:make_id(1))" })
    run(WATCH, "--trace=site.trace", sim.url):prints("true\tLOT-0042"):ends_with(0)
    run(WATCH, nil, family .. "+replay://site.trace"):prints("true\tLOT-0042"):ends_with(0)
    local out = decode(family, "site.trace"):ends_with(0).out
    assert.matches("line %d+, [%d.]+ s, dock: command .*\nline %d+, [%d.]+ s, dock: reply ", out)
    assert.matches('"LOT%-', out)
    assert.not_matches("damaged", out)
    assert.not_matches("unknown", out)
    assert.equal(out, shell('"$0" decode ' .. family .. " < site.trace"):ends_with(0).out)
    assert.equal(out, decode("site.trace"):ends_with(0).out)
  end)
end

describe("--trace", function()
  it("works for a one-shot tool, as does its replay", function()
    local sim = harness.simulator("caen", { "--tag", "300833B2DDD9014000000001" })
    local live = harness.tagloom("scan", sim.url, "--duration=0.1", "--trace=scan.trace")
    live:prints("300833B2DDD9014000000001"):ends_with(0)
    local replay =
      harness.tagloom("scan", "caen+replay://" .. harness.path "scan.trace", "--duration=0.1")
    replay:prints("300833B2DDD9014000000001"):ends_with(0)
  end)

  it("keeps an earlier trace, and touches no other file", function()
    harness.write("site.trace", "tagloom-trace 1\n# earlier\n")
    run("", "--trace=site.trace"):logs("kept as site.trace.1"):ends_with(0)
    assert.matches("# earlier", harness.read(harness.path "site.trace.1"))
    run("", "--trace=station.lua"):logs("is not a trace"):ends_with(1)
    assert.matches("require", harness.read(harness.path "station.lua"))
    run("", "--trace=nowhere/site.trace"):logs("cannot create nowhere/site.trace"):ends_with(1)
  end)

  it("lets the line go on when the disk is full, from the start or later", function()
    run(FLOOD, "--trace=/dev/full", "1"):logs("No space left"):prints("RF680R"):ends_with(0)
    local limited = shell 'ulimit -f 64; exec "$0" run --trace site.trace station.lua 1'
    limited:logs("recording the trace has stopped"):prints("RF680R"):ends_with(0)
    assert.matches("hostGreetings", decode("simatic", "site.trace"):ends_with(0).out)
  end)
end)

it("a replay has the zones of its recording", function()
  local sim = harness.simulator("llrp", { scenario = "sim:place(sim:make_id(1), { antenna = 3 })" })
  local script = [[rfid.reader("door", arg[1]):on("arrive", function(tag)
    print("at " .. tag.point)
    rfid.exit()
  end)]]
  local zones = "?zones=inside:1,2,outside:3,4"
  run(script, "--trace=site.trace", sim.url .. zones):prints("at outside"):ends_with(0)
  run(script, nil, "llrp+replay://site.trace"):prints("at outside"):ends_with(0)
end)

it("a fault that was recorded becomes a test of the unmodified script", function()
  local scenario = 'sim:place(sim:make_id(1)); sim:fault("write_not_stick", { rate = 1 })'
  local script =
    WATCH:gsub("arg%[1%]", ("%q"):format(harness.simulator("caen", { scenario = scenario }).url))
  run(script, "--trace=fault.trace"):prints("nil"):ends_with(0)
  harness.write(
    "fault_test.lua",
    [[
    local test = require "rfid.test"
    test("the fault", function()
      test.load("station.lua", { replay = { dock = "fault.trace" } })
      test.expect_printed "nil"
    end)
  ]]
  )
  harness.tagloom("test", "fault_test.lua"):ends_with(0)
  harness.script("station.lua", (script:gsub("0042", "0043")))
  harness.tagloom("test", "fault_test.lua"):prints("the replay has stopped at"):ends_with(1)
end)

describe("decode", function()
  it("takes hex as people paste it", function()
    local expected = decode("hitag", "AA00015150BB"):ends_with(0).out
    assert.matches("command Get_VersionNum", expected)
    for _, pasted in ipairs {
      "aa 00 01 51 50 bb",
      "{ 0xAA, 0x0, 0x01,\r\n  0x51, 0x50, 0xBB }; // version",
      "\\xAA\\x00\\x01\\x51\\x50\\xBB",
      "AAh 00h 01h 51h 50h BBh",
      "AA:00:01-51-50-BB",
    } do
      assert.equal(expected, decode("hitag", pasted).out)
      harness.write("pasted", "\xEF\xBB\xBF" .. pasted)
      assert.equal(expected, shell('"$0" decode hitag < pasted'):wait().out)
    end
  end)

  it("names fields, choices and results", function()
    for _, case in ipairs {
      {
        "caen",
        "0001 0007 00005358 001A 0000 0008 0001 0096 0000 0008 0002 00CA",
        "reply ReadTagData_EPC_C1G2\n.*ResultCode +202 ERR_TAGNOTPRESENT: %a",
      },
      { "scishine", "AA 00 00 80 04 01 80 00 16 55", "command config_get\n.*name +22 %(rfGain%)" },
      { "scishine", "AA 00 00 80 02 31 AF 55", "errno +%-81 SSE_TAG_MEM_LCK: the tag's memory" },
      { "m100", "BB 01 FF 00 01 16 17 7E", "reply failure\n.*code +22 Access Fail: the tag" },
      { "ceyon", "02 01 81 01 03 04 03 15 01 80 05 03", "Channel +2\n +Data +01 03 04\n.*NAK +5 " },
      { "hitag", "AA 00 02 5A 04 5C BB AA FF 01 01 FF BB", "page +4\n.*STATUS +1 FAIL: the tag" },
      {
        "simatic",
        "<frame><reply><id>3</id><resultCode>146</resultCode></reply></frame>",
        "resultCode +146 ERROR_WRONG_PASSWORD: the tag",
      },
    } do
      assert.matches(case[3], decode(case[1], case[2]):ends_with(0).out)
    end
  end)

  it("explains damage", function()
    local out = decode("hitag", "AA00015150BB 1122 AA00015858BB AA0005"):ends_with(0).out
    assert.matches("2 damaged bytes: no frame starts here\n  11 22\n", out)
    assert.matches("checksum is wrong\n.*BCC  58, but should be 59", out)
    assert.matches("3 damaged bytes: a frame was cut short", out)
    local bad_crc = decode("scishine", "AA 00 00 00 02 30 80 0B 93 55"):logs("no frame is sound")
    assert.matches("CRC  0B93, but should be 0B92", bad_crc:ends_with(1).out)
  end)

  it("escapes a frame's text", function()
    local reply = "0001 0001 00005358 0025 0000 0008 0001 007C 0000 000B 005C 1B5B324A00"
    local out = decode("caen", reply .. " 0000 0008 0002 0000"):ends_with(0).out
    assert.matches("FWRelease +\\x1B%[2J\n", out)
  end)

  it("takes each reader's family from a trace", function()
    local lines = {
      "tagloom-trace 1",
      "0 door reader hitag:///dev/ttyUSB0",
      "0 cell reader simatic://cell.example",
      "1 door send AA00015150BB",
      '1 cell send "<frame><cmd><id>1</id><heartBeat/></cmd></frame>"',
    }
    harness.write("both", table.concat(lines, "\n") .. "\n")
    local out = decode("both"):ends_with(0).out
    assert.matches("door: command Get_VersionNum.*cell: command heartBeat", out)
    assert.not_matches("door", decode("both", "--reader", "cell"):ends_with(0).out)
    assert.not_matches("cell", decode("hitag", "both"):ends_with(0).out)
    decode(harness.write("pasted.txt", "AA00015150BB")):logs("give its family"):ends_with(1)
    decode("none.trace"):logs("cannot open none.trace"):ends_with(1)
    decode("cean"):logs('did you mean "caen"'):ends_with(2)
  end)

  it("says what is wrong with its input", function()
    decode("caen", "01\n0x02 zz"):logs('line 2: "zz" is not hex'):ends_with(1)
    decode("caen", "123"):logs("odd number of digits"):ends_with(1)
    decode("cean", "00"):logs('did you mean "caen"'):ends_with(2)
    decode("caen", "site.trace"):logs("cannot open site.trace"):ends_with(1)
    harness.write("site.trace", "tagloom-trace 1\n0 dock reader hitag:///dev/ttyUSB0\n")
    decode("caen", "site.trace"):logs("it has dock (hitag)"):ends_with(1)
    harness.write("site.trace", "tagloom-trace 2\n")
    decode("caen", "site.trace"):logs("reads up to version 1"):ends_with(1)
  end)
end)
