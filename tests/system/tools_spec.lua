local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local SGTIN, OTHER = "3074257BF7194E4000001A85", "E20000000000000000000001"

local function succeeds(...)
  return harness.tagloom(...):ends_with(0)
end

for _, family in ipairs(harness.families()) do
  describe("the tools on " .. family, function()
    after_each(harness.clean_up)

    it("find a tag, write to it, and show its memory to the end", function()
      local scenario = "local tag = sim:place(sim:make_id(1)) print(tag.id, #tag:memory 'user')"
      local sim = harness.simulator(family, { scenario = scenario }):prints "\t"
      local id, size = sim:prints("\n", 2).out:match "(%x+)\t(%d+)"
      assert.equal(id, json.decode(succeeds("scan", sim.url, "--json", "--duration", "0").out).id)
      assert.equal(family, json.decode(succeeds("info", sim.url, "--json").out).family)
      succeeds("write", sim.url, id:lower(), "--text", "LOT", "--offset", "1")
      assert.equal("\0LOT" .. ("\0"):rep(size - 4), succeeds("read", sim.url, "--raw").out)
    end)

    it("say what they know when a scan finds nothing", function()
      local scan = succeeds("scan", family .. "+sim://", "--duration", "0")
      assert.equal("", scan.out)
      assert.matches("No tag in 0 s.*\nlink +online; %d+ commands, 0 without.*\npoints ", scan.err)
    end)
  end)
end

describe("the tools", function()
  after_each(harness.clean_up)

  local function two_tags(family)
    return harness.simulator(family, { "--tag", SGTIN, "--tag", OTHER })
  end

  it("take a tag URI for an id, and show an id that is text", function()
    local uri, ascii = "urn:epc:tag:sgtin-96:3.0614141.812345.6789", "50414C4C45542D3030343700"
    local url = harness.simulator("caen", { "--tag", uri }).url
    assert.matches("^tag " .. SGTIN, succeeds("read", url, uri).out)
    succeeds("write", url, uri, "--new-id", "0x" .. ascii)
    assert.matches(" PALLET%-0047\n", succeeds("scan", url, "--duration", "0").out)
    assert.equal(
      "PALLET-0047",
      json.decode(succeeds("scan", url, "--json", "--duration=0").out).text
    )
  end)

  it("print a table that fits 80 columns, and CSV", function()
    local url = two_tags("simatic").url
    local out = succeeds("scan", url, "--duration", "0").out
    assert.matches(SGTIN .. "  Readpoint_1  1 .* sgtin:0614141.812345.6789\n.*\n2 tags\n$", out)
    assert.not_matches(("[^\n]"):rep(81), out)
    assert.matches(
      "^time,id,point,[^\n]*\n[%d-]+T[%d:.]+Z," .. SGTIN .. ",[^\n]*,urn:epc:id:sgtin:",
      succeeds("scan", url, "--csv", "--duration", "0").out
    )
  end)

  it("name the filter, the power and the antennas that may hide tags", function()
    local scan = succeeds("scan", two_tags("caen").url .. "?min_rssi=-10&power=20", "--duration=0")
    assert.matches("2 tags left out.*antenna 1 +good.*min_rssi +%-10\npower +20.0 dBm", scan.err)
    local sim = harness.simulator("simatic", { "--tag", SGTIN })
    local hide = 'assert(rfid.reader("r", %q).native.editBlacklist '
      .. '{ sourceName = "Readpoint_1", blackListCmd = "Add", tagID = { %q } })'
    harness.run(hide:format(sim.url, SGTIN)):ends_with(0)
    scan = succeeds("scan", sim.url .. "?power=10", "--duration=0")
    assert.matches(
      "Antenna01 +Power 10.00, RssiThreshold 0.*blacklist of Readpoint_1 +1 id",
      scan.err
    )
  end)

  it("follow arrivals and departures until they are stopped", function()
    local sim = harness.simulator("caen", { "--tag", SGTIN, scenario = "" })
    local watch = harness.tagloom("scan", sim.url .. "?depart_after=0.2", "--watch", "--json")
    watch:prints '"event":"arrive"'
    harness.script("scenario.lua", "sim:clear()")
    assert.equal(2, harness.count(watch:prints('"event":"depart"'):stop().out, SGTIN))
  end)

  it("never guess which tag is meant", function()
    local sim = two_tags "caen"
    harness.tagloom("read", sim.url):ends_with(1):logs "more than one tag"
    harness
      .tagloom("write", sim.url, "--text", "x")
      :ends_with(2)
      :logs "the id of the tag is missing"
    harness.tagloom("write", sim.url, "E2FF", "--text", "x"):ends_with(1):logs "not in the field"
    assert.not_matches("a tag was changed", sim:stop().err)
  end)

  it("rename a tag, and take a password from the environment", function()
    local url = two_tags("caen").url
    succeeds("write", url, OTHER, "--new-id", "ABCD")
    succeeds("write", url, "ABCD", "--bank", "reserved", "--offset", "4", "--hex", "12 34 ab cd")
    local lock =
      'assert(rfid.reader("r", %q):lock("ABCD", { user = "locked", password = "1234ABCD" }))'
    harness.run(lock:format(url)):ends_with(0)
    harness.tagloom("write", url, "ABCD", "--text", "OK"):ends_with(1):logs "locked"
    uv.os_setenv("TAGLOOM_PASSWORD", "1234ABCD")
    local write = harness.tagloom("write", url, "ABCD", "--text", "OK")
    uv.os_unsetenv "TAGLOOM_PASSWORD"
    write:ends_with(0)
    assert.matches("\n   0  4F 4B 00 +|OK%.|\n$", succeeds("read", url, "ABCD", "--length=3").out)
  end)

  it("fail when a write does not stick, or the reader is not there", function()
    local scenario = 'sim:fault("write_not_stick", { rate = 1 }) print "ready"'
    local sim = harness.simulator("caen", { "--tag", SGTIN, scenario = scenario }):prints "ready"
    assert.equal("", harness.tagloom("write", sim.url, SGTIN, "--text", "x"):ends_with(1).out)
    local info = harness.tagloom("info", "caen://" .. harness.path "absent"):ends_with(1)
    assert.matches("^tagloom: cannot open [^\n]*no such port[^\n]*\n$", info.err)
  end)

  for complaint, arguments in pairs {
    ["is no reader address"] = { "scan", "dock" },
    ['did you mean "power"'] = { "info", "caen+sim://?pwoer=20" },
    ["give --json or --csv, not both"] = { "scan", "caen+sim://", "--json", "--csv" },
    ["--hex must be hex digits"] = { "write", "caen+sim://", SGTIN, "--hex", "ABC" },
    ["give --text, --hex or --new-id"] = { "write", "caen+sim://", SGTIN },
    ["bank must be one of"] = { "read", "caen+sim://", SGTIN, "--bank", "tdi" },
  } do
    it("give status 2 and say: " .. complaint, function()
      harness.tagloom(table.unpack(arguments)):ends_with(2):logs(complaint)
    end)
  end
end)
