local harness = require "harness"
local json = require "dkjson"

local STATION = [[
  local dock = rfid.reader("dock", "caen+sim://")
  local box = require("rfid.outbox").open("events", "http://127.0.0.1:%d/in?key=query-secret",
    { token = { file = "token" } })
  local tag = dock.sim:place("300833B2DDD9014000000001", { access_password = "C0DEB17E" })
  assert(dock:write(tag.id, { data = "LOT-0042", password = "C0DEB17E" }))
  rfid.log.info("careless: C0DEB17E " .. io.open("token"):read(), { api_key = "key-secret" })
  dock:on("arrive", function() end)
  print "ready" -- a remark of the site's
]]
local SECRETS = { "C0DEB17E", "\xC0\xDE\xB1\x7E", "file-secret", "query-secret", "key-secret" }

local function station()
  harness.write("token", "file-secret\n")
  local idle = harness.simulator "caen" -- only so that the outbox's port is ours
  local body = STATION:format(idle.address:match "%d+$")
  return harness.run(body, "--state-dir", "state"):prints "ready"
end

local function archive(...)
  harness.tagloom("support", "--output", "support.tar", ...):ends_with(0)
  local bytes = harness.read(harness.path "support.tar")
  for _, secret in ipairs(SECRETS) do
    assert.is_nil(bytes:find(secret, 1, true), secret)
  end
  harness.spawn("tar", { "xf", "support.tar" }):ends_with(0)
  return bytes
end

local function file(name)
  return harness.read(harness.path("tagloom-support/" .. name))
end

local function attach(code)
  return harness.tagloom("attach", "-e", code)
end

describe("support", function()
  after_each(harness.clean_up)

  it("writes versions, status, log, journal and traffic, and no secret or script", function()
    station()
    assert.not_matches("a remark of the site's", archive(), 1, true)
    assert.matches("^Tagloom %d.*libuv", file "versions.txt")
    assert.equal("dock", json.decode(file "status.json").readers[1].name)
    assert.matches("dock: online.*careless", file "log.txt")
    assert.equal("write", json.decode(file "journal.jsonl").action)
    local traffic = harness.tagloom("decode", "tagloom-support/traffic.trace"):ends_with(0).out
    assert.matches("WriteTagData_EPC_C1G2.*4C 4F 54 2D", traffic)
  end)

  it("puts the script in when asked, without its passwords", function()
    station()
    archive "--with-script"
    assert.matches("a remark of the site's", file "script/1-station.lua", 1, true)
  end)

  for _, format in ipairs { "text", "json" } do
    it("masks secrets in their other forms, and nothing else, in a log in " .. format, function()
      local idle = harness.simulator "caen"
      local script = [=[
        local http, url = require "rfid.http", "http://]=] .. idle.address .. [=[/in"
        local first, second, third = "HUSH\"1", [[HUSH-2]], "C0 DE B1 7E"
        local unused = { password   = "HUSH-3", secret = [[HUSH-4]] }
        local dock = rfid.reader("dock", "scishine+sim://", { password = third })
        require("rfid.outbox").open("a", url, { username = "dock", password = first,
          headers = { ["X-Key"] = second, ["X-Flag"] = "true" } })
        require("rfid.outbox").open("b", url, { token = "true" })
        require("rfid.outbox").open("c", "http://me:HUSH%215@" .. url:sub(8))
        dock:on("arrive", function() end)
        rfid.sleep(0)
        for number = 1, 200 do
          http.request(url, { token = "passing-" .. number })
        end
        rfid.log.info(table.concat({ "careless", first, second, third, "HUSH!5" }, " "),
          { body = '{"password":"HUSH-6"}' })
        print "ready"]=]
      harness.run(script, "--sim", "--log-format", format):prints "ready"
      local bytes = archive "--with-script"
      assert.is_nil(bytes:match "[^\n]*HUSH[^\n]*" or bytes:match "C0 DE")
      assert.matches("careless", file "log.txt")
      assert.equal("dock", json.decode(file "status.json").readers[1].name)
    end)
  end

  it("has the warning of a call that blocked", function()
    harness.spawn("mkfifo", { "fifo" }):ends_with(0)
    local run = harness.run('io.open "fifo" print "free" rfid.every(1, print)'):logs "is stuck"
    harness.write("fifo", "")
    run:prints "free"
    archive()
    assert.matches("station.lua:1: the script is stuck", file "log.txt")
  end)

  it("has the journal of a script that is not running, and says what is left out", function()
    station():stop()
    assert.matches("--state-dir", harness.tagloom("support"):ends_with(1).err, 1, true)
    archive("--state-dir", "state")
    assert.equal("write", json.decode(file "journal.jsonl").action)
    assert.matches("no running script", file "left-out.txt")
  end)

  it("keeps a quiet link's traffic beside a flood, within the limit", function()
    local run = harness.run [[
      local quiet = rfid.reader("quiet", "hitag+sim://")
      assert(quiet:write(quiet.sim:place(quiet.sim:make_id(1)).id, { data = "\xCA\xFE\xF0\x0D" }))
      local flood = rfid.reader("flood", "llrp+sim://"):on("arrive", function() end)
      for number = 1, 2000 do flood.sim:place(flood.sim:make_id(number)) end
      repeat rfid.sleep(0.05) until flood:stats().bytes_received > 3 << 20
      flood.sim:clear()
      print "ready"
    ]]
    run:prints "ready"
    assert.is_true(#archive() < 5 << 20) -- as hex, it takes twice the room
    assert.matches("quiet send %x*CAFEF00D", file "traffic.trace")
    assert.not_matches("flood open", file "traffic.trace")
    assert.not_matches("flood hide", file "traffic.trace")
  end)
end)

describe("an attached console", function()
  after_each(harness.clean_up)

  it("starts and ends a trace, which masks passwords", function()
    station()
    assert.equal("false\n", attach("trace()"):ends_with(0).out)
    assert.matches("late.trace", attach('trace "late.trace"'):ends_with(0).out, 1, true)
    local write = 'dock:write(dock:present()[1], { data = "AB", password = "C0DEB17E" })'
    attach(write):ends_with(0)
    attach("trace(false) dock:info()"):ends_with(0)
    local trace = harness.read(harness.path "late.trace")
    assert.matches("dock reader caen.*WriteTagData_EPC_C1G2, masked", trace)
    assert.not_matches("C0DEB17E", trace)
    assert.not_matches("GetReaderInfo", trace)
    harness.tagloom("decode", "late.trace"):ends_with(0)
    assert.matches("not a trace", attach('trace "station.lua"'):ends_with(1).err)
  end)

  it("changes the log's level", function()
    local run = station()
    attach('rfid.log.debug "unheard" log_level "debug" rfid.log.debug "heard"'):ends_with(0)
    assert.not_matches("unheard", run:logs("debug heard").err)
    assert.equal("debug\n", attach("log_level()"):ends_with(0).out)
    assert.matches('one of "debug"', attach('log_level "loud"'):ends_with(1).err)
  end)
end)
