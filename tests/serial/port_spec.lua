-- Real serial ports, which take another path through the code than pseudo-terminals do.
local guest = require "guest"
local harness = require "harness"

local PORT = "/dev/ttyUSB0"
local PATIENT = "?reply_timeout=5" -- an emulated machine on a busy host is slow

local ALL_BYTES = ""
for byte = 0, 255 do
  ALL_BYTES = ALL_BYTES .. ("%02X"):format(byte)
end

-- Plugging in an adapter is a new connection, and brings a new tag.
local TAGS = [[
  sim:on("connect", function() sim:clear(); sim:place(sim:make_id(sim.connections)) end)
  sim:on("change", function(change) print(rfid.hex(change.tag:memory "user")) end)]]
local SILENCE = 'sim:fault("lost_command", { rate = 1 })'
local NOISE = SILENCE .. [[ rfid.every(0.02, function() sim:send "\xF8\x80\xFE\xE0" end)]]

local function serial_families()
  local listing = harness.run [[
    local families = require "rfid.internal.reader.families"
    for _, name in ipairs(families.names) do print(name, families.load(name).baud) end]]
  local found = {}
  for name, baud in listing:ends_with(0).out:gmatch "(%S+)\t(%d+)" do
    table.insert(found, { name = name, baud = tonumber(baud) })
  end
  harness.clean_up()
  assert(#found > 0)
  return found
end

local function plug_in_reader(family, scenario)
  local sim = harness.simulator(family, { scenario = (scenario or "") .. " print 'ready'" })
  guest.plug("ttyUSB0", sim:prints "ready")
  return sim
end

local function station(family, place, user)
  local command = ('tagloom run --no-watch /station.lua "%s://%s"'):format(family, place)
  return guest.spawn_as(user or "engineer", command)
end

local function assert_chip(changes)
  local chip, expected =
    guest.chip(), { frame = "8N1", flow_control = "none", rts = true, dtr = true }
  for name, value in pairs(changes) do
    expected[name] = value
  end
  assert.near(expected.baud, chip.baud, 0.01 * expected.baud) -- a chip can only divide its clock
  expected.baud = chip.baud
  assert.same(expected, chip)
end

local function cpu_ticks(process)
  local text = guest.run(("head -q -n 1 /proc/%d/stat /proc/stat"):format(process.pid))
  local user, system = text:match("%)" .. (" %S+"):rep(11) .. " (%d+) (%d+)")
  return user + system, tonumber(text:match "cpu +%d+ %d+ %d+ (%d+)")
end

-- Whether the guest idles ten times as long as the process runs. A stall of the host is charged to
-- whatever was running, so one such spell is enough.
local function rests(process)
  for _ = 1, 10 do
    local busy_before, idle_before = cpu_ticks(process)
    guest.run "sleep 0.5"
    local busy, idle = cpu_ticks(process)
    if 10 * (busy - busy_before) < idle - idle_before then return true end
  end
  return false
end

local families = serial_families()

lazy_setup(function()
  guest.boot(false)
end)
lazy_teardown(guest.power_off)
after_each(guest.clean_up)

for _, family in ipairs(families) do
  describe(family.name .. " on a USB adapter", function()
    it("writes every byte value, rests while unplugged, and carries on", function()
      local sim = plug_in_reader(family.name, TAGS)
      local process = station(family.name, PORT .. PATIENT):prints(ALL_BYTES)
      for sixteen_bytes in ALL_BYTES:gmatch(("."):rep(32)) do
        sim:prints(sixteen_bytes)
      end
      guest.unplug "ttyUSB0"
      process:logs "r: offline: lost /dev/ttyUSB0 (was the adapter unplugged?)"
      assert.is_true(rests(process))
      guest.plug("ttyUSB0", sim)
      process:prints(ALL_BYTES, 2)
      assert_chip { baud = family.baud }
      process:stop()
    end)

    it("says what to check about silence", function()
      plug_in_reader(family.name, SILENCE)
      station(family.name, PORT .. "?reply_timeout=0.1"):logs "nothing answers (check the wiring"
    end)

    it("says what to check about garbage", function()
      plug_in_reader(family.name, NOISE)
      station(family.name, PORT .. "?reply_timeout=1"):logs "protocol (check the baud rate"
    end)
  end)
end

describe("a port", function()
  local family = families[1].name

  local function online(query)
    return station(family, PORT .. PATIENT .. "&" .. query):logs "r: online"
  end

  it("is found through a symbolic link, also when it comes back under another name", function()
    local link = "/dev/serial/by-id/usb-FTDI_FT232-if00-port0"
    local sim = plug_in_reader(family, TAGS)
    guest.run("mkdir -p /dev/serial/by-id && ln -s ../../ttyUSB0 " .. link)
    local process = station(family, link .. PATIENT):prints(ALL_BYTES)
    guest.unplug "ttyUSB0"
    guest.run("rm " .. link)
    process:logs("lost " .. link)
    guest.plug "ttyUSB0"
    guest.plug("ttyUSB1", sim)
    guest.run("ln -s ../../ttyUSB1 " .. link)
    process:prints(ALL_BYTES, 2):stop()
  end)

  for _, case in ipairs {
    {
      query = "baud=19200&data_bits=7&parity=even&flow_control=rts_cts",
      chip = { baud = 19200, frame = "7E1", flow_control = "rts_cts" },
      terminal = { "inpck", "ignpar" },
    },
    {
      query = "baud=921600&parity=odd&stop_bits=2&rts=false",
      chip = { baud = 921600, frame = "8O2", rts = false },
      terminal = { "min = 1;" },
    },
    {
      query = "baud=250000&flow_control=xon_xoff&dtr=false",
      chip = { baud = 250000, flow_control = "xon_xoff", dtr = false },
      terminal = { "ixon", "ixoff", "-ixany" },
    },
  } do
    it("gets " .. case.query, function()
      local sim = plug_in_reader(family, SILENCE)
      local process = station(family, PORT .. "?reply_timeout=1000&" .. case.query)
      sim:logs "received" -- so the port is set up, and stays so while the reply is awaited
      assert_chip(case.chip)
      local terminal = guest.run("stty -a -F " .. PORT):gsub("\n", " ")
      for _, setting in ipairs(case.terminal) do
        assert.matches(" " .. setting, terminal, 1, true)
      end
      process:signal "sigkill"
    end)
  end

  it("keeps nothing of what another program has left on it", function()
    plug_in_reader(family, TAGS)
    guest.run(
      "stty -F /dev/ttyUSB0 300 cs7 parenb parodd cmspar cstopb crtscts -clocal ixon ixoff istrip"
        .. " inlcr igncr iuclc parmrk olcuc ocrnl echo min 200 time 0"
    )
    station(family, PORT .. PATIENT .. "&baud=9600&rts=false"):prints(ALL_BYTES)
    assert_chip { baud = 9600, rts = false }
  end)

  it("is rid of flow control before it closes, which could otherwise take 30 s", function()
    plug_in_reader(family)
    local process = online "baud=9600&flow_control=rts_cts"
    assert_chip { baud = 9600, flow_control = "rts_cts" }
    process:stop()
    assert_chip { baud = 9600, rts = false, dtr = false }
  end)

  it("refuses settings that the adapter lacks, where its driver would pick others", function()
    guest.plug "ttyUSB0"
    for _, query in ipairs { "baud=12000000", "data_bits=6" } do
      station(family, PORT .. "?" .. query)
        :logs(('not support this "%s"'):format(query:match "[^=]*"))
        :stop()
    end
  end)

  it("belongs to one program at a time, whom the others do not disturb", function()
    plug_in_reader(family)
    local first = online "baud=19200&parity=even&rts=false&dtr=false"
    local waiting = station(family, PORT .. PATIENT, "root"):logs "it is in use"
    station(family, PORT):logs("it is in use"):stop()
    guest.spawn_as("engineer", "cat " .. PORT):ends_with(1):logs "busy"
    assert_chip { baud = 19200, frame = "8E1", rts = false, dtr = false }
    assert.not_matches("offline", first:stop().err)
    waiting:logs "r: online"
  end)

  it("tells a user who may not open it which group to join", function()
    guest.plug "ttyUSB0"
    station(family, PORT, "visitor"):logs 'permission denied (add this user to the group "dialout")'
  end)

  it("that is missing, or has no hardware, is answered with those that exist", function()
    guest.plug "ttyUSB0"
    for path, cause in pairs {
      ["/dev/ttyUSB7"] = "no such port",
      ["/dev/ttyS1"] = "no working hardware",
    } do
      local process = station(family, path, "root"):logs(cause):stop()
      assert.matches("%(this machine has [^)]*/dev/ttyUSB0", process.err)
      assert.not_matches("this machine has [^)]*/dev/ttyS1", process.err)
    end
  end)

  it("is listed with its USB names and its stable path", function()
    guest.plug "ttyUSB0"
    guest.run "mkdir -p /dev/serial/by-id; ln -sf ../../ttyUSB0 /dev/serial/by-id/usb-listed"
    local listing = guest.spawn_as("visitor", "tagloom ports"):ends_with(0).out
    assert.matches("/dev/ttyUSB0  USB 0403:6001 QEMU, QEMU USB SERIAL", listing, 1, true)
    assert.matches("\n  /dev/serial/by%-id/usb%-listed\n.*may not open it", listing)
  end)

  it("under a name that the kernel does not know, as in a container, says so", function()
    guest.plug "ttyUSB0"
    guest.run "cp -a /dev/ttyUSB0 /dev/reader"
    station(family, "/dev/reader"):logs "/sys/class/tty has none of this name"
  end)
end)
