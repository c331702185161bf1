-- modbus.serve on real sockets, against mbpoll and against clients that misbehave.
local harness = require "harness"
local status_client = require "status_client"
local uv = require "luv"

local STATION = [[
local server = require("rfid.modbus").serve("line", %d, %s)
server:on("write", function(write)
  print(write.client, write.area, write.address, #write.values, write.values[1])
end)
]]

local port
local sockets = {}

local function source(more, options)
  return STATION:format(port, options or "nil") .. (more or "")
end

local function start(more, options, ...)
  return harness.run(source(more, options), ...):logs "listening on"
end

local function unhex(digits)
  return (digits:gsub("%s*(%x%x)", function(pair)
    return string.char(tonumber(pair, 16))
  end))
end

local function frame(digits)
  return (">I2I2s2"):pack(0x1234, 0, "\1" .. unhex(digits))
end

local function open(bytes, from)
  table.insert(sockets, status_client.connect({ port = port }, bytes or "", from))
  return sockets[#sockets]
end

local function connect(from)
  local peer = { socket = open("", from), received = "" }
  peer.socket:read_start(function(_, bytes)
    peer.received, peer.ended = peer.received .. (bytes or ""), not bytes
  end)
  function peer.gets(expected)
    harness.wait_for(function()
      return #peer.received >= #expected or peer.ended
    end)
    assert.equal(expected, peer.received)
    peer.received = ""
    return peer
  end
  function peer.asks(request, reply)
    peer.socket:write(frame(request))
    return peer.gets(frame(reply))
  end
  function peer.is_closed()
    harness.wait_for(function()
      return peer.ended
    end)
  end
  return peer
end

local function mbpoll(kind, address, ...)
  local arguments = { "-0", "-1", "-o", "10", "-p", port, "-t", kind, "-r", address, ... }
  return harness.spawn("mbpoll", arguments):ends_with(0).out
end

describe("modbus.serve", function()
  before_each(function()
    port = harness.free_port()
  end)
  after_each(function()
    for _, socket in ipairs(sockets) do
      socket:close()
    end
    sockets = {}
    harness.clean_up()
  end)

  it("lets mbpoll read and write every area", function()
    local station =
      start 'server:set("input_registers", 65534, { 7, 8 }); server:set("discrete_inputs", 9, true)'
    assert.matches("%[65534%]:%s+7\n%[65535%]:%s+8", mbpoll(3, 65534, "-c", 2, "127.0.0.1"))
    assert.matches("%[8%]:%s+0\n%[9%]:%s+1", mbpoll(1, 8, "-c", 2, "127.0.0.1"))
    mbpoll(4, 10, "127.0.0.1", 5, 6, 7)
    mbpoll(4, 11, "127.0.0.1", 9)
    mbpoll(0, 3, "127.0.0.1", 1)
    mbpoll(0, 4, "127.0.0.1", 0, 1)
    assert.matches("5\n%[11%]:%s+9\n%[12%]:%s+7", mbpoll(4, 10, "-c", 3, "127.0.0.1"))
    assert.matches("1\n%[4%]:%s+0\n%[5%]:%s+1", mbpoll(0, 3, "-c", 3, "127.0.0.1"))
    station:prints("127.0.0.1\tholding_registers\t10\t3\t5\n"):prints "coils\t4\t2\tfalse\n"
  end)

  it("refuses malformed requests, changes nothing, and stays in step", function()
    local station, plc = start(), connect()
    for request, reply in pairs {
      ["2B 0E 01 00"] = "AB 01",
      ["07"] = "87 01",
      ["83 0000 0001"] = "83 01",
      ["03"] = "83 03",
      ["03 0000 0000"] = "83 03",
      ["03 0000 007E"] = "83 03",
      ["03 FFFF 0002"] = "83 02",
      ["05 0000 1234"] = "85 03",
      ["06 0000 0001 00"] = "86 03",
      ["0F 0000 0010 01 FF"] = "8F 03",
      ["10 0000 007B F6 0001"] = "90 03",
      ["10 FFFF 0002 04 0001 0002"] = "90 02",
      ["17 FFFF 0002 0000 0001 02 0001"] = "97 02",
    } do
      plc.asks(request, reply)
    end
    plc.asks("17 0000 0002 0001 0001 02 0009", "17 04 0000 0009")
    assert.equal("127.0.0.1\tholding_registers\t1\t1\t9\n", station:prints("\n").out)
  end)

  it("answers split and pipelined requests beside clients that misbehave", function()
    local station, plc, other = start(), connect(), connect()
    open(frame("03 0000 0001"):sub(1, 9))
    open "GET / HTTP/1.0\r\n\r\n"
    open(frame("03 0000 007D"):rep(100000))
    for byte in frame("06 0001 0002"):gmatch "." do
      plc.socket:write(byte)
      other.asks("04 0000 0001", "04 02 0000")
    end
    plc.gets(frame "06 0001 0002")
    plc.socket:write(frame("03 0001 0001"):rep(500))
    plc.gets(frame("03 02 0002"):rep(500))
    station:logs("is not Modbus TCP"):logs("does not read its replies"):logs "middle of a request"
    plc.asks("03 0001 0001", "03 02 0002")
  end)

  it("refuses writes as busy while 10,000 events wait for the script", function()
    local no_handler_yet = 'require("rfid.modbus").serve("line", %d); rfid.sleep(1000)'
    harness.run(no_handler_yet:format(port)):logs "line: online"
    local plc, waiting = connect(), frame("06 0000 0001"):rep(9999) -- and `online`
    plc.socket:write(waiting)
    plc.gets(waiting).asks("06 0000 0002", "86 06").asks("03 0000 0001", "03 02 0001")
  end)

  it("makes room for a new client, and not at the cost of one that polls", function()
    start()
    local plc, dead = connect().asks("01 0000 0001", "01 01 00"), {}
    for index = 1, 31 do
      dead[index] = connect().asks("01 0000 0001", "01 01 00")
    end
    plc.asks("01 0000 0001", "01 01 00")
    for _ = 1, 40 do
      open()
    end
    dead[1].is_closed()
    connect().asks("01 0000 0001", "01 01 00")
    plc.asks("01 0000 0001", "01 01 00")
  end)

  it("keeps connections and registers through reloads, and follows `allow`", function()
    local station = start(nil, '{ allow = { "127.0.0.1", "127.0.0.4/31" } }')
    local plc = connect().asks("06 0000 0005", "06 0000 0005")
    local second = connect("127.0.0.5").asks("03 0000 0001", "03 02 0005")
    connect("127.0.0.6").is_closed()
    station:logs "from 127.0.0.6 is closed: it is not in the option allow"

    local edit = 'server:set("holding_registers", 1, server:get("holding_registers", 0)[1] + 1); '
    harness.script("station.lua", source(edit .. 'error "broken"', "{ allow = {} }"))
    station:logs "broken"
    second.asks("03 0000 0002", "03 04 0005 0000")

    harness.script("station.lua", source(edit, '{ allow = { "127.0.0.1" } }'))
    second.is_closed()
    station:logs "reloaded"
    plc.asks("03 0000 0002", "03 04 0005 0006").asks("06 0007 0001", "06 0007 0001")
    assert.equal(1, harness.count(station:prints("registers\t7").out, "registers\t7"))
  end)

  it("tries a port that is taken again, and runs without a handler", function()
    local holder = uv.new_tcp()
    assert(holder:bind("127.0.0.1", port) and holder:listen(1, print))
    local station = harness.run(('require("rfid.modbus").serve("line", ":%d")'):format(port))
    station:logs("line: offline: cannot listen on 127.0.0.1:" .. port)
    holder:close()
    station:logs "listening on"
    connect().asks("04 0000 0001", "04 02 0000")
  end)

  it("opens its port under --sim only with --real-plant", function()
    local simulated = harness.run(source(), "--sim"):logs "line: online"
    start(nil, nil, "--sim", "--real-plant")
    connect().asks("04 0000 0001", "04 02 0000")
    harness.tagloom("check", "station.lua"):ends_with(0)
    assert.not_matches("listen on", simulated:stop().err)
  end)

  it("shows on the status page and in a trace", function()
    local station = status_client.find_port(start(nil, nil, "--http", "0", "--trace", "t.trace"))
    connect().asks("06 0003 002A", "06 0003 002A").asks("03 FFFF 0002", "83 02")
    local _, body = status_client.send(station, "GET /api/status")()
    assert.matches("modbus+listen://127.0.0.1:" .. port, body, 1, true)
    station:stop()
    local out = harness.tagloom("decode", "t.trace"):ends_with(0).out
    assert.matches("line@1: the link opens: from 127.0.0.1", out, 1, true)
    assert.matches("command Write Single Register.-value%s+42.-reply.-exception", out)
  end)
end)
