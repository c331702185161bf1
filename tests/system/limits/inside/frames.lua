-- The limits on what crosses a link.
local bench = require "bench"
local link = require "rfid.internal.base.link"
local rfid = require "rfid"
local scishine = require "sim.scishine_client"

local limit = ...

local function open(family, options)
  local reader, sim = bench.open(family .. "+sim://", options)
  local events = bench.listen(reader, "read", "alarm")
  rfid.sleep(2)
  return reader, sim, events
end

-- What `send(sim, size)` sends is taken at `most`. One further is skipped, and the link goes on.
local function skipped(name, family, most, words, send)
  it(name, function()
    local reader, sim = open(family)
    for bad_frames, size in ipairs { most, most + 1 } do
      send(sim, size)
      rfid.sleep(0.1)
      assert.equal(bad_frames - 1, reader:stats().bad_frames, table.concat(bench.log, "\n"))
    end
    limit.logged(words)
    assert.same({ {}, 0 }, { reader:inventory(), reader:stats().reconnects })
  end)
end

local function report_tag(sim, id, more, point)
  local report = "<ter><source><sourceName>%s</sourceName><tag><tagID>%s</tagID>"
    .. "<event>Glimpsed</event>%s</tag></source></ter>"
  limit.report(sim, report:format(point or "Readpoint_1", id, more or ""))
end

describe("from a SIMATIC reader:", function()
  local function reporting(name, most, words, content)
    skipped(name, "simatic", most, words, function(sim, size)
      limit.report(sim, "<ler>" .. content(size) .. "</ler>")
    end)
  end

  local function numbered(count, form)
    return table.concat(limit.list(count, function(n)
      return form:format(n)
    end))
  end

  local ENVELOPE = "<frame><report><id>1234567</id><ler></ler></report></frame>"
  reporting("a frame", 32 << 20, "a frame has more than 32 MiB", function(size)
    return (" "):rep(size - #ENVELOPE)
  end)
  -- The envelope is three deep, and has four values. The list is a fifth.
  reporting("nesting", 16, "more than 16 deep", function(depth)
    return ("<a>"):rep(depth - 3) .. ("</a>"):rep(depth - 3)
  end)
  reporting("values", 2000000, "more than 2 million values", function(count)
    return ("<a/>"):rep(count - 5)
  end)
  reporting("an element's children", 256, "more than 256 different children", function(count)
    return numbered(count, "<a%d/>")
  end)
  -- These two are looked at once for each 4 KiB, so they go in larger steps.
  reporting("an XML tag", 1, "an XML tag of more than 4 KiB", function(step)
    return ("<a b='%s'/>"):format(("x"):rep(step * 4096 - #"<a b=''/>"))
  end)
  reporting("different names", 40, "more than 4,000 different names", function(hundreds)
    return numbered(100 * hundreds, "<a><b%d/></a>")
  end)

  skipped("an id", "simatic", 64, "a tag's id has more than 64 bytes", function(sim, size)
    report_tag(sim, ("AB"):rep(size))
  end)
  skipped("a read point's name", "simatic", 128, "name has more than 128 bytes", function(sim, size)
    report_tag(sim, "ABCD", "", ("p"):rep(size))
  end)

  for field, case in pairs { tid = { bank = 2, most = 64 }, data = { bank = 3, most = 1024 } } do
    it("a read's " .. field, function()
      local _, sim, events = open "simatic"
      local form = "<tagField><bank>%d</bank><startAddress>0</startAddress>"
        .. "<data>%s</data></tagField>"
      for size = case.most, case.most + 1 do
        report_tag(sim, "ABCD", form:format(case.bank, ("41"):rep(size)))
      end
      assert.is_string(events.await("read", 1)[field])
      assert.is_nil(events.await("read", 2)[field])
    end)
  end

  it("a pause inside a frame", function()
    local reader, sim = bench.open "simatic+sim://"
    bench.online(reader)
    sim:send "<frame><report>"
    rfid.sleep(1.99)
    assert.equal(0, reader:stats().bad_frames)
    rfid.sleep(0.02)
    assert.equal(1, reader:stats().bad_frames)
    limit.logged "a frame was cut short"
  end)

  it("a reply that is still arriving", function()
    local reader, sim = open("simatic", { reply_timeout = 1 })
    sim:fault("lost_reply", { on = "getTime" })
    sim:send "<frame><reply>"
    local trickle = rfid.every(0.5, function()
      sim:send " "
    end)
    local began = rfid.uptime()
    bench.fails("timeout", reader.native.getTime())
    trickle:cancel()
    assert.near(1 + 30, rfid.uptime() - began, 0.1)
  end)
end)

describe("from an LLRP reader:", function()
  local CUSTOM_MESSAGE, ERROR_MESSAGE, STATUS, PARAMETER_ERROR = 1023, 100, 287, 289

  local function send(sim, type, body)
    sim:send((">I2I4I4"):pack(0x400 | type, 10 + #body, 0) .. body)
  end

  local function parameter(type, inner)
    return (">I2I2I4"):pack(type, 8 + #inner, 0) .. inner
  end

  skipped("a message", "llrp", 4 << 20, "longer than 4 MiB", function(sim, size)
    send(sim, CUSTOM_MESSAGE, ("\0"):rep(size - 10))
  end)
  skipped("nesting", "llrp", 12, "nested too deeply", function(sim, depth)
    local inner = ""
    for _ = 2, depth do
      inner = parameter(PARAMETER_ERROR, inner)
    end
    send(sim, ERROR_MESSAGE, parameter(STATUS, inner))
  end)
end)

skipped("from a 125 kHz module: a frame", "hitag", 32, "an impossible length", function(sim, size)
  sim:send(string.char(0xAA, 0, size + 1, 0) .. ("\0"):rep(size) .. string.char(size + 1, 0xBB))
end)

skipped("from a Scishine reader: a payload", "scishine", 1000, "is too long", function(sim, size)
  sim:send(scishine.wrap((">BBs2"):pack(0, 0, "\x06" .. ("\0"):rep(size - 1))))
end)

describe("in a native command:", function()
  local function bound(name, most, words, command, fields)
    limit.bound(name, most, words, function(size)
      local reply, err = open("simatic").native[command](fields(size))
      return reply or err.native or err.code == "no_tag", err
    end)
  end

  bound("tag fields", 64, "1 to 64 items", "readTagField", function(count)
    return { sourceName = "Readpoint_1", tagField = limit.list(count, { fieldName = "Field_1" }) }
  end)
  bound("blacklist ids", 10000, "0 to 10000 items", "editBlacklist", function(count)
    return { sourceName = "Readpoint_1", blackListCmd = "Add", tagID = limit.list(count, "ABCD") }
  end)
  bound("a text", 256, "1 to 256 bytes", "readTagField", function(size)
    return { sourceName = "Readpoint_1", tagField = { fieldName = ("x"):rep(size) } }
  end)

  it("nesting and values", function()
    local getTime = open("simatic").native.getTime
    bench.raises('unknown field "a"', getTime, { a = limit.nested(15) })
    bench.raises("nested more than 16 deep", getTime, { a = limit.nested(16) })
    local rows = limit.list(2000, limit.list(999, 1))
    bench.raises("more than 2000000 values", getTime, { a = rows })
  end)
end)

describe("a link", function()
  local function connect()
    local listener = assert(link.listen "memory")
    local near, far = assert(link.connect(listener.address)), listener:accept()
    listener:close()
    return near, far
  end

  it("whose other side does not read", function()
    local stream, mebibyte = connect(), ("x"):rep(1 << 20)
    for _ = 1, 64 do
      stream:write(mebibyte)
    end
    assert.equal(64 << 20, stream:backlog())
    stream:write "x"
    assert.matches("the other side has stopped reading", select(2, stream:read(1)))
  end)

  it("that nobody here reads", function()
    local near, far = connect()
    for _ = 1, 66 do
      near:write(("x"):rep(1 << 20))
      rfid.sleep(0.001)
    end
    assert.equal(65 << 20, #far:read())
    assert.equal("too much was received and not read", select(2, far:read()))
  end)

  it("that a reader opens to us", function()
    local reader = bench.open("caen+sim://", { notify = "1" })
    local address
    function reader.sim.notify(_, listening)
      address = listening
    end
    bench.online(reader)
    local streams = limit.list(9, function()
      return assert(link.connect(address))
    end)
    assert.not_equal("timeout", select(2, streams[1]:read(0.01)))
    assert.equal("timeout", select(2, streams[2]:read(0.01)))
  end)
end)
