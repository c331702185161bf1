-- rfid.outbox against a real mosquitto, and an HTTP receiver.
local Broker = require "broker"
local Receiver = require "receiver"
local harness = require "harness"
local uv = require "luv"

local WEB_SERVER = uv.cwd() .. "/tests/system/fixtures/web_server.py"
local UNTIL_DONE = " while box:stats().waiting > 0 do rfid.sleep(0.005) end "
local UNTIL_PROBLEM = " while not box:stats().problem do rfid.sleep(0.005) end "

local receiver = Receiver.new

local function script(url, options, body)
  return ('local box = require("rfid.outbox").open("box", %q, { %s }) '):format(url, options)
    .. body
end

local function run(...)
  return harness.run(script(...), "--no-watch", "--state-dir", "state")
end

local function always(status)
  return function()
    return status
  end
end

describe("rfid.outbox", function()
  after_each(Receiver.clean_up)

  it("posts JSON with its id, in order, before a short script ends", function()
    local server = receiver()
    local station =
      run(server.url, 'token = "hush"', "for n = 1, 20 do print(box:send { n = n }) end")
    local count = 0
    for id in station:ends_with(0).out:gmatch "[^\n]+" do
      count = count + 1
      assert.matches("^" .. ("%x"):rep(8) .. "%-%x+%-4%x+%-[89ab]%x+%-%x+$", id)
      assert.equal(('{"message_id":"%s","n":%d}'):format(id, count), server.requests[count].body)
      assert.matches("Idempotency-Key: " .. id .. "\r", server.requests[count].head, 1, true)
    end
    assert.matches(
      "^POST /in .*Bearer hush.*Content%-Type: application/json",
      server.requests[1].head
    )
    run(server.url, "", ""):ends_with(0)
    assert.same({ 20, 20 }, { count, #server.requests })
  end)

  it("posts over HTTPS only to a server that it trusts", function()
    Broker.certificate("server", "IP:127.0.0.1")
    local server = harness.spawn("/usr/bin/python3", { WEB_SERVER, "server.pem", "server.key" })
    local url = ("https://127.0.0.1:%s/in"):format(server:prints("\n").out:match "%d+")
    assert.matches(
      "offline: .*certificate.*wait for the next run",
      run(url, "", "box:send {}"):ends_with(0).err
    )
    run(url, 'ca = "server.pem"', UNTIL_DONE):ends_with(0)
    assert.equal(1, harness.count(server:prints("POST /in").out, "POST"))
  end)

  it("sets aside what is refused for good, and nothing else", function()
    local script_of = { { 400 }, { 401, 404, 204 }, { 413 }, { 429, 503, 200 }, { 422 }, { 204 } }
    local server = receiver(function(message)
      return table.remove(script_of[message.n], 1) or 201
    end)
    local station =
      run(server.url, "", "for n = 1, 6 do box:send { n = n } end" .. UNTIL_DONE):ends_with(0)
    assert.same({ 2, 4, 6 }, server.taken)
    assert.same(
      { 3, 2 },
      { harness.count(station.err, "is set aside"), harness.count(station.err, "offline:") }
    )
    station = run(server.url, "", [[local list = box:refused()
      print(#list, list[2].reason, box:drop(list[2].id),
        box:retry "all")]] .. UNTIL_DONE):ends_with(0)
    assert.matches("^3\tthe server answered 413\t1\t2", station.out)
    assert.same({ 2, 4, 6, 1, 5 }, server.taken)
    assert.equal(server.requests[1].body, server.requests[#server.requests - 1].body)
  end)

  it("waits as long as Retry-After says, and tries once more at the end", function()
    local server = receiver(function()
      return 429, "Retry-After: 200"
    end)
    run(server.url, "", "box:send {}" .. UNTIL_PROBLEM .. "rfid.sleep(0.4)"):ends_with(0)
    assert.equal(2, #server.requests)
  end)

  it("follows a changed address, and mentions a backlog that is no longer opened", function()
    local old, new = receiver(always(nil)), receiver()
    local station =
      run(old.url, "", "for n = 1, 3 do box:send { n = n } end print 'sent' rfid.sleep(1000)")
    station:prints "sent"
    old.await("requests", 1)
    harness.script("station.lua", script(new.url, "", "error 'broken'"))
    station:signal("sighup"):logs "not reloaded"
    harness.script("station.lua", "rfid.every(1000, print)")
    station
      :signal("sighup")
      :logs 'the outbox "box" is not open, so its messages are kept but not delivered messages=3'
    assert.same({}, new.requests)
    station:stop()
    harness
      .run('require("rfid.store").get "a" rfid.every(1000, print)', "--state-dir", "state")
      :logs("is not open")
      :stop()

    station = run(old.url, "", "rfid.sleep(1000)")
    old.await("requests", 2)
    harness.script("station.lua", script(new.url, "", "box:send { n = 4 }"))
    station:signal("sighup"):ends_with(0)
    assert.same({ 1, 2, 3, 4 }, new.taken)
  end)

  it("stops promptly while a receiver keeps it waiting", function()
    local server = receiver(always(nil))
    local station = run(server.url, "timeout = 1000", "box:send {} rfid.sleep(1000)")
    server.await("requests", 1)
    assert.matches("messages wait for the next run messages=1", station:stop().err)
  end)

  it("fails clearly on a full disk, and delivers what it has", function()
    local server = receiver()
    run(server.url, "", ""):ends_with(0)
    harness.script(
      "station.lua",
      script(
        server.url,
        "",
        [[
      local accepted, err = 0, nil
      while not err do
        err = select(2, box:send { n = accepted + 1, pad = ("x"):rep(5000 * accepted) })
        accepted = accepted + (err and 0 or 1)
      end
      print(accepted, err, #rfid.reader("r", "caen+sim://"):inventory())]]
      )
    )
    local limited = 'trap "" XFSZ; ulimit -f 400; exec "$0" run --state-dir state station.lua'
    local station = harness.spawn("sh", { "-c", limited, harness.TAGLOOM }):ends_with(0)
    local accepted =
      station.out:match "^(%d+)\toutbox box: cannot use the state .*check the disk%)\t0\n"
    assert.matches("messages are turned away", station.err)
    assert(#server.taken > 0)
    assert.equal(tonumber(accepted), #server.taken)
  end)

  it(
    "publishes over TLS what earlier runs have left, and none is set aside for a wrong login",
    function()
      local broker = Broker.new()
      harness.write("access", "user line3\ntopic write line/events\n")
      broker:configure(
        Broker.certificate("server", "IP:127.0.0.1")
          .. broker:add_user("line3", "hush")
          .. "acl_file access"
      )
      local function attempt(password, topic, body)
        local url = ("mqtts://line3:%s@127.0.0.1:%d/%s"):format(password, broker.port, topic)
        local err = run(url, 'ca = "server.pem", id_field = false', body):ends_with(0).err
        assert.not_matches("hush", err)
        assert.not_matches("set aside", err)
        return err
      end
      assert.matches(
        "offline: cannot connect.*next run",
        attempt("hush", "line/events", "box:send { n = 1 }")
      )
      local witness = broker:start():witness "#"
      assert.matches(
        "not authorized.*messages=2",
        attempt("hush2", "line/events", "box:send { n = 2 }")
      )
      assert.matches('refuses "other".*messages=3', attempt("hush", "other", "box:send {}"))
      assert.equal("", attempt("hush", "line/events", ""))
      assert.equal(
        'line/events {"n":1}\nline/events {"n":2}\nline/events {}\n',
        witness:prints("{}\n").out
      )
    end
  )

  for _, limit in ipairs { "max_packet_size", "message_size_limit" } do
    it("sets aside a message above the broker's " .. limit, function()
      local broker = Broker.new(limit .. " 500"):start()
      local witness = broker:witness "#"
      local station =
        run(broker.url .. "/a", "", [[box:send { pad = ("x"):rep(500) } box:send { n = 2 }]])
      assert.matches("set aside: .*too large", station:ends_with(0).err)
      assert.equal(1, harness.count(witness:prints('"n":2}\n').out, "\n"))
    end)
  end

  it("loses no transacted report of a SIMATIC reader to a full outbox or a kill", function()
    local TAGS = 12
    local scenario = ([[
      while sim:count "triggerSource" == 0 do rfid.sleep(0.005) end
      for n = 1, %d do sim:place(sim:make_id(n)) rfid.sleep(0.02) end
      while not io.open "arrived" do rfid.sleep(0.005) end
      sim:clear()
      while not io.open "killed" do rfid.sleep(0.005) end
      print("kept", sim:unacknowledged())
      while sim:unacknowledged() > 0 do -- a new link spares the wait for a repeat
        rfid.sleep(0.3)
        if sim:unacknowledged() > 0 then sim:drop_link() end
      end
      print "none is kept"]]):format(TAGS)
    local sim = harness.simulator("simatic", { "--set", "transacted=true", scenario = scenario })
    local server = receiver(always(503))
    local body = ([[local reader = rfid.reader("r", "%s?transacted")
      for _, event in ipairs { "arrive", "depart" } do
        reader:on(event, function(tag) box:send { n = event .. tag.id } print(event) end)
      end]]):format(sim.url)
    local first = run(server.url, "max_messages = 5", body):prints("arrive", TAGS)
    harness.write("arrived", "")
    first:prints("depart", TAGS):logs("it is full"):signal("sigkill"):wait()
    harness.write("killed", "")
    assert.not_matches("kept\t0", sim:prints("kept\t").out)
    server.judge = always(204)
    local station = run(server.url, "max_messages = 15", body)
    sim:prints "none is kept"
    station:stop()
    run(server.url, "", UNTIL_DONE):ends_with(0)
    local seen, count = {}, 0
    for _, event in ipairs(server.taken) do
      count = count + (seen[event] and 0 or 1)
      seen[event] = true
    end
    assert.equal(2 * TAGS, count)
  end)
end)
