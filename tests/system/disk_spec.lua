-- The state on a file system that is really full: a tmpfs in a mount namespace of the test's own.
local Broker = require "broker"
local harness = require "harness"

local PRELUDE = [[local journal, store = require "rfid.internal.state.journal", require "rfid.store"
  local box = require("rfid.outbox").open("events", arg[1] .. "/line/events")
  local reader = rfid.reader("r", "simatic+sim://")
  local id = reader.sim:place("ABCD").id
  local function work(count)
    for _ = 1, count do
      assert(store.next "serial" and reader:write(id, { data = "ab" }))
    end
    store.get "any" -- its answer follows the last outcome, which nothing else waits for
  end
  local function fill(bytes)
    local accepted = 0
    while true do
      local sent, err = box:send { pad = ("x"):rep(bytes) }
      if not sent then return print(("accepted %d: %s: %s"):format(accepted, err.code, err)) end
      accepted = accepted + 1
    end
  end
  local function drain()
    while box:stats().waiting > 0 do rfid.sleep(0.005) end
  end
  local function await(name)
    repeat rfid.sleep(0.005) until io.open(name)
  end ]]
local MOUNT = "mkdir disk && mount -t tmpfs -o size=4m tmpfs disk && echo mounted && exec sleep 600"
local FILL = "cat /dev/zero >>disk/other 2>/dev/null"

if not os.execute "unshare -rm true" then
  return pending "a full disk, since this machine allows no mount namespace"
end

describe("on a full disk", function()
  local holder, broker
  before_each(function()
    holder = harness.spawn("unshare", { "-rm", "sh", "-c", MOUNT }):prints "mounted"
    broker = Broker.new()
  end)
  after_each(harness.clean_up)

  local function inside(...)
    local pid = ("%d"):format(holder.pid)
    return harness.spawn("nsenter", { "-t", pid, "-U", "-m", "-w", "--preserve-credentials", ... })
  end

  local function run(body)
    local script = harness.script("station.lua", PRELUDE .. body)
    return inside(harness.TAGLOOM, "run", "--no-watch", "--state-dir", "disk/s", script, broker.url)
  end

  local function fill_disk()
    inside("sh", "-c", FILL):ends_with(1)
  end

  local function entries()
    local tool = inside(harness.TAGLOOM, "journal", "--state-dir", "disk/s", "--csv")
    return harness.count(tool:ends_with(0).out, ",ok,")
  end

  local function accepted_by(station)
    local count, cause = station.out:match "accepted (%d+): ([^\n]*)"
    assert.matches("^failed: outbox events: .*the disk is full", cause)
    return tonumber(count)
  end

  -- Returns how many messages arrive, over two runs.
  local function deliver()
    local witness = broker:start():witness "#"
    run("drain() work(5)"):ends_with(0)
    run("assert(box:send { last = true }) drain()"):ends_with(0)
    local count = harness.count(witness:prints('"last"').out, '"pad"')
    witness:signal("sigterm"):wait()
    broker.process:stop()
    return count
  end

  for _, bytes in ipairs { 3000, 300000 } do
    it(("an outbox of %d-byte messages drains once, time after time"):format(bytes), function()
      for round = 1, 2 do
        local station = run(("fill(%d) work(20) print 'done' rfid.sleep(1000)"):format(bytes))
        local accepted = accepted_by(station:prints "done")
        assert(accepted * bytes > 1000000)
        station:signal(round == 1 and "sigkill" or "sigterm"):wait()
        fill_disk()
        assert.equal(accepted, deliver())
        assert.equal(25 * round, entries())
      end
      assert.equal("51\n", run('print((store.next "serial"))'):ends_with(0).out)
    end)
  end

  it("the line goes on while another program takes every byte that comes free", function()
    local station = run [[for _ = 1, 100 do assert(box:send { pad = ("x"):rep(3000) }) end
      print "sent" await "full" fill(3000) work(100) print(journal.problem())]]
    station:prints "sent"
    fill_disk()
    inside("sh", "-c", ("while :; do %s; sleep 0.02; done"):format(FILL))
    harness.write("full", "")
    assert.equal(100 + accepted_by(station:ends_with(0):prints "nil"), deliver())
    assert.equal(105, entries())
  end)

  it("the journal stops before the serials do, and says so until there is room", function()
    run("work(1)"):ends_with(0)
    fill_disk()
    local station = run [[local device = require("rfid.internal.device.handles")[reader].device
      repeat
        journal.note(device, { action = "kit", detail = ("x"):rep(3000) })
        assert(store.next "serial")
      until journal.problem()
      work(20)
      print("problem", journal.problem())
      repeat rfid.sleep(0.01) until not journal.problem()
      work(1)]]
    assert.matches("the disk is full", station:prints("problem\t"):prints("\n").out)
    inside("rm", "disk/other"):ends_with(0)
    assert.matches("kept again records_lost=2%d", station:ends_with(0).err)
    assert.equal(2, entries())
  end)

  it("messages that were set aside can be dropped, though they fill it", function()
    local accepted = accepted_by(run("fill(3000)"):ends_with(0))
    local refuse = "UPDATE outbox SET refusal = '' WHERE id %% 20 = %d; PRAGMA wal_checkpoint;"
    local steps = {}
    for part = 1, 20 do
      steps[part] = refuse:format(part - 1)
    end
    inside("truncate", "-s", "0", "disk/s/reserve"):ends_with(0) -- room for those
    inside("sqlite3", "disk/s/state.db", table.concat(steps)):ends_with(0)
    run("work(1)"):ends_with(0)
    fill_disk()
    local dropped =
      run('print((assert(box:drop "all"))) assert(box:send { pad = ("x"):rep(9000) })')
    assert.equal(accepted, tonumber(dropped:ends_with(0).out))
  end)
end)
