-- kill -9 at random moments, while the broker goes up and down. TAGLOOM_SEED picks other moments.
local Broker = require "broker"
local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local SEED = tonumber(os.getenv "TAGLOOM_SEED" or 1)
local MAX_REPEATED = 200 -- twice the window, as docs/plant/outbox.md says
local KILLS = os.getenv "TAGLOOM_SANITIZED" == "ON" and 25 or 200

local OPEN = [[local store = require "rfid.store"
  local box = require("rfid.outbox").open("events", arg[1] .. "/line/events") ]]
local STATION = OPEN
  .. [[for _ = 1, 3 do
    rfid.spawn(function()
      while true do
        local serial = assert(store.next "serial")
        io.write("took " .. serial .. "\n")
        io.write("accepted " .. serial .. " " .. assert(box:send { serial = serial }) .. "\n")
      end
    end)
  end]]
local LAST_RUN = OPEN
  .. [[assert(box:send { last = true })
  while box:stats().waiting > 0 do rfid.sleep(0.01) end]]

local function pause(milliseconds)
  local timer, over = uv.new_timer(), false
  uv.update_time()
  timer:start(milliseconds, 0, function()
    over = true
    uv.stop()
  end)
  while not over do
    uv.run "once"
  end
  timer:close()
end

local function start(name, broker)
  return harness.tagloom("run", "--no-watch", "--state-dir", "state", name, broker.url)
end

-- One in five dies while it starts, which is when the database is made or recovered.
local function run_and_kill(broker, round)
  local station = start("station.lua", broker)
  local dies_early = round <= 5 or math.random(5) == 1
  if not dies_early then station:prints "accepted" end
  pause(math.random(0, 30))
  station:signal("sigkill"):ends_with(128 + 9)
  assert.not_matches("%d error ", station.err)
  return station.out, not dies_early
end

describe(("after %d kills with the seed %d"):format(KILLS, SEED), function()
  after_each(harness.clean_up)

  it("no serial has repeated, and all that was accepted has arrived in order", function()
    math.randomseed(SEED)
    -- The broker keeps everything for a subscriber that stays away until the end.
    local broker = Broker.new("persistence true\nmax_queued_messages 0", "information")
    local function subscriber(...)
      return broker:client("mosquitto_sub", "-c", "-i", "plant", "-t", "line/#", ...)
    end
    broker:start()
    subscriber("-E"):ends_with(0)
    harness.script("station.lua", STATION)

    local printed, is_up, outages, awaited = {}, true, 0, 0
    for round = 1, KILLS do
      local flips = round % 10 == 0 or math.random(12) == 1
      if flips and is_up then -- in the middle of a run
        local timer = uv.new_timer()
        timer:start(math.random(0, 40), 0, function()
          broker.process:signal "sigterm"
          timer:close()
        end)
      end
      local out, has_accepted = run_and_kill(broker, round)
      printed[round], awaited = out, awaited + (has_accepted and 1 or 0)
      if flips and is_up then
        broker.process:ends_with(0)
        is_up, outages = false, outages + 1
      elseif flips then
        is_up = broker:start() ~= nil
      end
    end
    if not is_up then broker:start() end
    start(harness.script("last.lua", LAST_RUN), broker):ends_with(0)

    local ids, serials, highest, repeats = {}, {}, 0, 0
    local places, arrived = {}, 0
    for line in subscriber():prints('"last"').out:gmatch '[^\n]*"serial"[^\n]*' do
      local message = json.decode(line)
      local serial, id = message.serial, message.message_id
      assert.equal(ids[serial] or id, id, "its id has changed")
      assert.equal(serials[id] or serial, serial, "two have one id")
      assert(ids[serial] or serial > highest, serial .. " has come after " .. highest)
      if ids[serial] then
        repeats = repeats + 1
        assert(arrived - places[serial] < MAX_REPEATED, serial .. " has come again too late")
      else
        arrived, places[serial] = arrived + 1, arrived + 1
      end
      ids[serial], serials[id], highest = id, serial, math.max(highest, serial)
    end
    local all, last_taken, accepted = table.concat(printed), 0, 0
    for serial in all:gmatch "took (%d+)\n" do
      assert(tonumber(serial) > last_taken, serial .. " was given after " .. last_taken)
      last_taken = tonumber(serial)
    end
    for serial, id in all:gmatch "accepted (%d+) (%S+)\n" do
      assert.equal(id, ids[tonumber(serial)], serial .. " was accepted, and is lost")
      accepted = accepted + 1
    end
    print(("%d accepted, %d repeated, %d outages"):format(accepted, repeats, outages))
    assert(accepted >= awaited and awaited > 0 and outages > 0)
    local check = harness.spawn("sqlite3", { "state/state.db", "PRAGMA integrity_check" })
    assert.equal("ok\n", check:ends_with(0).out)
  end)
end)
