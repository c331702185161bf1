local client = require "status_client"
local harness = require "harness"
local json = require "dkjson"

local function start(body, ...)
  return client.find_port(harness.run(body, "--no-watch", "--http", "0", ...))
end

local function attach(code)
  harness.tagloom("attach", "-e", code):ends_with(0)
end

local function is_ready(run)
  client.body_with(run, "/readyz", "ok\n")
  client.body_with(run, "/metrics", "tagloom_ready 1")
end

-- /healthz stays as it was released.
local function is_not_ready(run, reason)
  client.body_with(run, "/readyz", reason)
  assert.equal(503, (client.ask(run, "GET /readyz")))
  assert.equal(200, (client.ask(run, "GET /healthz")))
  local status = json.decode(client.body_with(run, "/api/status", '"ready":false'))
  assert.is_true(status.healthy)
  assert.matches(reason, table.concat(status.not_ready), 1, true)
end

describe("/readyz", function()
  after_each(harness.clean_up)

  it("is 503 while a handler keeps failing, whatever else succeeds", function()
    local run = start [[
      local dock = rfid.reader("dock", "caen+sim://")
      rfid.every(0.01, function() end)
      dock:on("arrive", function(tag)
        if not rfid.state.mended then error "no order for 1234ABCD" end
        print "handled"
      end)
      function rfid.state.place(number) dock.sim:place(dock.sim:make_id(number)) end]]
    is_ready(run)
    attach "rfid.state.place(1) rfid.state.place(2)"
    run:logs("no order", 2)
    assert.equal(200, (client.ask(run, "GET /readyz")))
    attach "rfid.state.place(3)"
    is_not_ready(run, "failed 3 times in a row")
    assert.not_matches("1234ABCD", (select(2, client.ask(run, "GET /readyz"))))
    attach "rfid.state.mended = true rfid.state.place(4)"
    is_ready(run)
  end)

  it("tells one timer from another, and starts afresh at a reload", function()
    local run =
      start 'rfid.every(0.01, function() end)\nrfid.every(0.02, function() error "typo" end)'
    is_not_ready(run, "typo")
    harness.script("station.lua", "rfid.every(1, function() end)")
    is_ready(run:signal "sighup")
  end)

  it("is 503 while a station's function keeps failing, though the station catches that", function()
    local run = start [[
      local dock, number = rfid.reader("dock", "caen+sim://"), 0
      local function feed()
        dock.sim:clear()
        number = number + 1
        dock.sim:place(dock.sim:make_id(number))
      end
      require("rfid.commission").station(dock, {
        data = function() return rfid.state.lot:upper() end,
      }):on("result", feed)
      feed()]]
    is_not_ready(run, "field 'lot'")
    attach 'rfid.state.lot = "ab"'
    is_ready(run)
  end)

  it("is 503 once a main loop has failed, until a reload", function()
    local run = start "rfid.every(1, print) while true do rfid.sleep(0.01) typo() end"
    is_not_ready(run, "top level has ended in an error")
    harness.script("station.lua", "rfid.every(1, print)")
    is_ready(run:signal "sighup")
  end)

  it("is 503 while a read point has failed", function()
    local run = start [[rfid.reader("dock", "ceyon+sim://?points=CH1,CH2"):on("arrive", print)]]
    is_ready(run)
    attach "dock.sim:break_antenna(2)"
    is_not_ready(run, "dock: cannot scan CH2")
    attach "dock.sim:repair_antenna(2)"
    is_ready(run)
  end)

  it("is 503 while an outbox is stalled", function()
    local run = start(
      [[local listener = require("rfid.internal.base.link").listen(0)
      require("rfid.outbox").open("events", "http://" .. listener.address):send { n = 1 }
      while true do
        local stream = listener:accept()
        stream:read()
        local status = rfid.state.mended and "204 Stored" or "503 Away"
        stream:write("HTTP/1.1 " .. status .. "\r\nContent-Length: 0\r\nRetry-After: 1\r\n\r\n")
        stream:close()
      end]],
      "--state-dir",
      "state"
    )
    is_not_ready(run, "the outbox events has delivered nothing")
    attach "rfid.state.mended = true"
    is_ready(run)
  end)

  it("is 503 while the journal cannot be written", function()
    require("luv").fs_mkdir(harness.path "state", tonumber("700", 8))
    require("luv").fs_mkdir(harness.path "state/state.db", tonumber("700", 8))
    local run = start(
      [[local dock = rfid.reader("dock", "caen+sim://")
      dock:on("arrive", function(tag) assert(dock:write(tag, { data = "LOT-0042" })) end)
      dock.sim:place(dock.sim:make_id(1))]],
      "--state-dir",
      "state"
    )
    is_not_ready(run, "the journal cannot be written")
  end)
end)
