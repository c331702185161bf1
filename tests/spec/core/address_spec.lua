local address = require "rfid.internal.device.address"
local bench = require "bench"
local device_options = require "rfid.internal.device.options"
local families = require "rfid.internal.reader.families"
local options = require "rfid.internal.reader.options"
local rfid = require "rfid"

-- Nothing here connects: a good address is only parsed, and a bad one raises first.
local function resolve(url, given)
  local parsed = address.parse(url, families)
  local family = families.load(parsed.family)
  local resolved = options.resolve("dock", family, parsed, given)
  return device_options.link(family, parsed, resolved), resolved
end

describe("an address", function()
  for url, expected in pairs {
    ["simatic://dock.example"] = { "dock.example", 10001 },
    ["caen://Dock.Example:1234/"] = { "dock.example", 1234 },
    [" CAEN://127.0.0.1\n"] = { "127.0.0.1", 1000 },
    ["caen://[::1]"] = { "::1", 1000 },
    ["caen://[fe80::1%25eth0]:99"] = { "fe80::1%eth0", 99 },
  } do
    it(("%q is TCP"):format(url), function()
      assert.same({ kind = "tcp", name = expected[1], port = expected[2] }, (resolve(url)))
    end)
  end

  it("with a family's scheme for TLS has that scheme's port", function()
    local expected = { kind = "tcp", name = "dock.example", port = 5085, tls = true }
    assert.same(expected, (resolve "LLRPS://dock.example"))
    assert.equal(5084, resolve("llrps://dock.example:5084").port)
    assert.equal("llrp", bench.open("llrps+sim://").family)
  end)

  it("takes a fingerprint as it is pasted", function()
    local colons = ("0A:BC:"):rep(16):sub(1, -2)
    for _, pasted in ipairs {
      colons,
      ("0abc"):rep(16),
      "\u{200E}" .. ("0a bc "):rep(16),
      "sha256 Fingerprint=" .. colons .. "\n",
      "SHA256 Fingerprint=" .. colons,
      "SHA-256: " .. colons:lower(),
    } do
      local _, resolved = resolve("llrps://dock.example", { fingerprint = pasted })
      assert.equal(colons, resolved.fingerprint)
    end
  end)

  for place, port in pairs {
    COM3 = "COM3",
    ["com12:"] = "COM12",
    ["Com3/?baud=9600"] = "COM3",
    ["COM3:9600"] = "COM3",
    ["\\\\.\\COM3"] = "COM3",
    ["/COM3"] = "COM3",
    ttyUSB0 = "ttyUSB0",
    ttyacm1 = "ttyACM1",
  } do
    it(("takes %s for a serial port, and not for a host"):format(place), function()
      local path = port:find "^COM" and "/dev/ttyUSB0" or "/dev/" .. port
      local problem = bench.raises(port .. " is a serial port", resolve, "caen://" .. place)
      assert.matches(('caen://%s ("tagloom ports"'):format(path), problem, 1, true)
      local modbus = require("rfid.modbus").device
      bench.raises('modbus://HOST ("tagloom ports"', modbus, "plc", "modbus://" .. place)
    end)
  end

  it("leaves hosts and paths alone that only resemble a port's name", function()
    for _, host in ipairs { "com3.example", "com3:1000", "comet3", "tty1", "dock1" } do
      assert.equal("tcp", resolve("caen://" .. host).kind)
    end
    assert.equal("/dev/COM3", resolve("caen:///dev/COM3").name)
  end)

  it("with a path is a serial port, with the family's speed or its own", function()
    assert.equal(115200, resolve("caen:///dev/ttyUSB0").baud)
    local link = resolve("caen:///dev/my%20port?baud=921600&parity=even", { stop_bits = 2 })
    assert.same({ "serial", "/dev/my port", 921600 }, { link.kind, link.name, link.baud })
    assert.same({ 8, "even", 2 }, { link.data_bits, link.parity, link.stop_bits })
  end)

  it("has options in its query, which win over the table's", function()
    local url = "caen+sim://?power=20.5&tid&points=Source_0,Source_1&outputs=green:1,red:2"
    local _, resolved = resolve(url, { power = 10, depart_after = 3 })
    assert.same({ 20.5, true, 3 }, { resolved.power, resolved.tid, resolved.depart_after })
    assert.same({ "Source_0", "Source_1" }, resolved.points)
    assert.same({ green = 1, red = 2 }, resolved.outputs)
  end)

  for url, complaint in pairs {
    ["dock.example"] = "write FAMILY://HOST",
    ["cean://dock.example"] = 'did you mean "caen"',
    ["COM3"] = "write it like FAMILY:///dev/ttyUSB0",
    ["caens://dock.example"] = "unknown reader family",
    ["caen://dock.example?ca=dev"] = 'unknown option "ca"',
    ["llrp://dock.example?ca=dev"] = "ca needs an address with llrps://",
    ["llrps:///dev/ttyS0"] = "TLS needs a host",
    ["llrps://dock.example?ca=missing.pem"] = "there is no file missing.pem",
    ["llrps://dock.example?key=dev"] = "key needs cert",
    ["llrps://dock.example?fingerprint=" .. ("AB"):rep(20)] = "SHA-256 fingerprint, which has 64",
    ["llrps://dock.example?ca=dev&fingerprint=" .. ("AB"):rep(32)] = "not both",
    ["caen://"] = "expected HOST",
    ["caen://dock.example:0"] = "expected HOST",
    ["caen://dock.example:65536"] = "expected HOST",
    ["caen://::1"] = "[IPV6]",
    ["caen://dock.example/path"] = "expected HOST",
    ["caen://dev/ttyUSB0"] = "three slashes",
    ["caen:///dev/tty%00"] = "no path",
    ["caen://me:secret@dock.example"] = "no user or password",
    ["caen+sim://?baudrate=9600"] = 'unknown option "baudrate" (did you mean "baud"?)',
    ["caen+sim://?q=16"] = "q must be a whole number from 0 to 15",
    ["caen+sim://?q=1&q=2"] = "given twice",
    ["caen:///dev/ttyS0?flow_control=rts_cts&rts=false"] = "rts cannot be set",
    ["simatic+sim://?transacted=maybe"] = "true or false",
    ["simatic:///dev/ttyS0"] = "?baud=N",
  } do
    it(url .. " is refused", function()
      bench.raises(complaint, resolve, url)
    end)
  end

  it("has its table of options checked too", function()
    bench.raises('did you mean "depart_after"', resolve, "caen+sim://", { departAfter = 1 })
    bench.raises("outputs.green must be", resolve, "caen+sim://", { outputs = { green = 0 } })
    bench.raises("must be a table", resolve, "caen+sim://", "power=20")
  end)

  it("belongs to one name", function()
    local reader = bench.open "caen+sim://"
    assert.equal(reader.sim, rfid.reader(reader.name, "caen+sim://?power=20").sim)
    bench.raises("already a reader", rfid.reader, reader.name, "simatic+sim://")
  end)
end)
