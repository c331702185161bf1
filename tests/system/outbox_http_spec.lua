-- rfid.outbox against HTTP servers that take their time: 409, Retry-After and EPCIS capture jobs.
-- Also batches.
local Receiver = require "receiver"
local harness = require "harness"

local REPORT = [[ while box:stats().waiting > 0 do rfid.sleep(0.005) end
  for _, message in ipairs(box:refused()) do
    print(message.body:match '"n":(%d+)', message.reason)
  end]]

local function run(url, options, body)
  local open = ('local box = require("rfid.outbox").open("box", %q, { %s }) '):format(url, options)
  return harness.run(open .. body, "--no-watch", "--state-dir", "state")
end

local function sending(count)
  return ("for n = 1, %d do box:send { n = n } end "):format(count)
end

-- Answers with these statuses in turn, and then with the last. With `false`, there is no reply.
local function answering(...)
  local statuses = { ... }
  return Receiver.new(function()
    if #statuses > 1 then return table.remove(statuses, 1) end
    return statuses[1]
  end)
end

describe("a 409", function()
  after_each(Receiver.clean_up)

  for name, first in pairs { ["a timeout"] = false, ["a gateway's timeout"] = 504 } do
    it("after " .. name .. " means that the server is still at work", function()
      local server = answering(first, 409, 409, 200, 409, 204)
      local station = run(server.url, "timeout = 1", sending(3) .. REPORT):ends_with(0)
      assert.same({ { 1, 3 }, "2\tthe server answered 409\n" }, { server.taken, station.out })
      assert.equal(server.requests[1].key, server.requests[4].key)
    end)
  end

  for _, signal in ipairs { "sigkill", "sigterm" } do
    it("after a restart by " .. signal .. " means that too", function()
      local server = answering(false, 409, 200, 409, 204)
      local station =
        run(server.url, "", sending(3) .. "print 'sent' rfid.sleep(1000)"):prints "sent"
      server.await("requests", 1)
      station:signal(signal):wait()
      assert.equal("2\tthe server answered 409\n", run(server.url, "", REPORT):ends_with(0).out)
      assert.same({ 1, 3 }, server.taken)
    end)
  end

  it("is a refusal if every try was answered, or once work_timeout is over", function()
    run(answering(503).url, "", sending(1)):ends_with(0)
    assert.equal(
      "1\tthe server answered 409\n",
      run(answering(409).url, "", REPORT):ends_with(0).out
    )
    local station =
      run(answering(504, 409).url, "work_timeout = 0.1", "box:drop 'all'" .. sending(1) .. REPORT)
    assert.matches("^1\t.*still at work", station:ends_with(0).out)
  end)
end)

describe("a batch", function()
  after_each(Receiver.clean_up)

  local function store(body)
    run(answering(503).url, "", body):ends_with(0)
  end

  local function numbers(lists)
    local texts = {}
    for index, list in ipairs(lists) do
      local items = {}
      for place, message in ipairs(list) do
        items[place] = message.n
      end
      texts[index] = table.concat(items, ",")
    end
    return table.concat(texts, " ")
  end

  it("is an array of what waits, up to its count and 1 MiB", function()
    store(sending(5) .. 'for n = 6, 7 do box:send { n = n, pad = ("x"):rep(600000) } end')
    local server = Receiver.new()
    run(server.url, "batch = 4", REPORT):ends_with(0)
    assert.equal("1,2,3,4 5,6 7", numbers(server.taken))
  end)

  it("comes again with the same body and key, also after a kill", function()
    store(sending(3))
    local server = answering(500, false, 409, 204)
    local more =
      "while not box:stats().problem do rfid.sleep(0.005) end box:send { n = 4 } print 'sent'"
    local station = run(server.url, "batch = 10", more .. " rfid.sleep(1000)"):prints "sent"
    server.await("requests", 2)
    station:signal("sigkill"):wait()
    assert.equal("", run(server.url, "batch = 10", REPORT):ends_with(0).out)
    assert.equal("1,2,3 1,2,3 1,2,3 1,2,3 4", numbers(server.each "message"))
    local keys = server.each "key"
    assert.same({ keys[1], keys[1], keys[1] }, { keys[2], keys[3], keys[4] })
    assert.not_equal(keys[1], keys[5])
  end)

  it("loses only the messages that are refused, and uses no key for two bodies", function()
    store(sending(20))
    local bodies = {}
    local server = Receiver.new(function(_, request)
      bodies[request.key] = bodies[request.key] or request.body
      return (request.body:find '"n":7}' or request.body:find '"n":8}') and 422 or 204
    end)
    local out = run(server.url, "batch = 16", REPORT):ends_with(0).out
    assert.equal("7\tthe server answered 422\n8\tthe server answered 422\n", out)
    local taken = numbers(server.taken):gsub(" ", ",")
    assert.equal("1,2,3,4,5,6,9,10,11,12,13,14,15,16,17,18,19,20", taken)
    for _, request in ipairs(server.requests) do
      assert.equal(bodies[request.key], request.body)
    end
  end)
end)

describe("Retry-After", function()
  after_each(Receiver.clean_up)

  it("as a date counts from the reply's own Date", function()
    local server = Receiver.new()
    function server.judge()
      if server.requests[1] then return 204 end
      return 503, "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: Sun Nov  6 08:49:38 1994"
    end
    run(server.url, "", sending(1) .. REPORT):ends_with(0)
    assert(server.requests[2].at - server.requests[1].at > 0.9)
  end)
end)

describe("an EPCIS capture", function()
  after_each(Receiver.clean_up)

  local RUNNING = { 200, nil, { running = true, success = true } }
  local STORED = { 200, nil, { running = false, success = true, errors = {} } }

  -- `jobs[n]` has the answers about document n, of which the last is repeated.
  local function repository(jobs, location)
    return Receiver.new(function(message, request)
      if message then
        return 202,
          location ~= false and "Location: " .. (location or "/capture/") .. message.n or nil
      end
      local answers = jobs[tonumber(request.line:match "%d+$")]
      return table.unpack(answers[2] and table.remove(answers, 1) or answers[1], 1, 3)
    end)
  end

  local function capture(server, count, options)
    local body = ([[for n = 1, %d do
      local document = require("rfid.epcis").document {}
      document.n = n
      box:send(document)
    end]]):format(count)
    options = 'id_field = false, token = "hush", ' .. (options or "")
    return run(server.origin .. "/capture", options, body .. REPORT):ends_with(0)
  end

  it("is followed to its end before the next, and set aside if it fails", function()
    local errors = { { type = "epcisException:ValidationException", title = "Bad\nEPC" } }
    local failed = { 200, nil, { running = false, success = false, errors = errors } }
    local server =
      repository({ { { 404 }, RUNNING, { 503 }, STORED }, { failed }, { STORED } }, "capture/")
    assert.equal(
      "2\tthe repository's capture job has failed: Bad?EPC; epcisException:ValidationException\n",
      capture(server, 3).out
    )
    assert.equal(
      "POST /capture"
        .. (" GET /capture/1"):rep(4)
        .. " POST /capture GET /capture/2 POST /capture GET /capture/3",
      table.concat(server.each "line", " ")
    )
    assert.equal("Bearer hush", server.requests[2].login)
  end)

  it("is sent again if its job is gone, and set aside after three such jobs", function()
    local server = repository { { { 404 } }, { STORED } }
    assert.matches("^1\tthe repository has lost the capture job[^\n]*\n$", capture(server, 2).out)
    assert.same({ 1, 1, 1, 2 }, server.taken)
  end)

  it("is set aside if its job never ends, or can never be seen", function()
    local server = repository { { RUNNING }, { { 403 } }, { STORED } }
    local out = capture(server, 3, "work_timeout = 0.1").out
    assert.matches("^1\t[^\n]*not ended in time[^\n]*\n2\tcannot follow[^\n]*403\n$", out)
    assert.same({ 1, 2, 3 }, server.taken)
  end)

  it("is asked for only at the outbox's own server", function()
    local other = Receiver.new()
    local failed = { 200, nil, { running = false, success = false } }
    local station = capture(repository({ { failed }, { { 404 } } }, other.origin .. "/capture/"), 2)
    assert.matches("^1\t[^\n]*has failed\n$", station.out)
    assert.matches("no EPCIS capture job to follow", station.err)
    assert.same({}, other.requests)
  end)

  it("is delivered by a 202 that has no job, as is any other message", function()
    local station = capture(repository({}, false), 2)
    assert.same({ "", 1 }, { station.out, harness.count(station.err, "no EPCIS capture job") })
    local plain = repository({}, "/jobs/")
    assert.equal("", run(plain.url, "", sending(2) .. REPORT):ends_with(0).err)
    assert.same({ "POST /in", "POST /in" }, plain.each "line")
  end)
end)
