-- rfid.printer against a fake printer, on a real socket and a pseudo-terminal.
local client = require "status_client"
local harness = require "harness"
local uv = require "luv"

local ID, TID = "3074257BF7194E4000001A85", "E280113020003919CEE90135"
local STATUS = "\002030,%d,0,1245,000,0,0,%d,000,0,0,0\3\r\n"
  .. "\002001,0,0,0,1,2,6,0,00000000,1,000\3\r\n\0021234,0\3\r\n"
local STATION = [[
local printer = require("rfid.printer").open("labels", %q, { print_timeout = %s, keepalive = 0.1 })
local tag = { id = %q, lock = { epc = "locked" }, access_password = "0BADCAFE" }
printer:on("late", function(label) print("late " .. label.tid) end)
local function label(text, encodes)
  local printed, err = printer:print("label.zpl", { text = text }, encodes and tag or nil)
  print(text .. " " .. (printed and (printed.tid or "printed") or err.code))
end
]]

local sockets = {}

-- What a printer sends for a format's ^HV commands, if its tag has these.
local function answers(format, id, tid)
  local read, bytes = {}, ""
  for number, bank in format:gmatch "%^FN(%d+)%^RFR,H,%d+,%d+,(%d)" do
    read[number] = bank == "2" and tid or id
  end
  for number, head, tail in format:gmatch "%^FH_%^HV(%d+),%d+,([^,]*),([^,]*)" do
    bytes = bytes .. head .. read[number] .. tail
  end
  return (bytes:gsub("_(%x%x)", function(hex)
    return string.char(tonumber(hex, 16))
  end))
end

-- It gives its status by itself, and `on_format(fake, format)` does the rest.
local function fake_printer(on_format)
  local listener, fake = uv.new_tcp(), { formats = {}, paper_out = 0, held = "" }
  local function receive(_, bytes)
    local rest, questions = (fake.held .. (bytes or "")):gsub("~HS", "")
    fake.held = rest:gsub(".*~JX", ""):gsub("%^XA.-%^XZ", function(format)
      table.insert(fake.formats, format)
      on_format(fake, format)
      return ""
    end)
    if questions == 0 or fake.socket:is_closing() then return end
    fake.socket:write(
      STATUS:format(fake.paper_out, fake.held:find "%^XA" and 1 or 0):rep(questions)
    )
  end
  table.insert(sockets, listener)
  assert(listener:bind("127.0.0.1", 0))
  listener:listen(8, function()
    fake.socket = uv.new_tcp()
    table.insert(sockets, fake.socket)
    listener:accept(fake.socket)
    fake.socket:read_start(receive)
  end)
  fake.place = "127.0.0.1:" .. listener:getsockname().port
  fake.url = "tcp://" .. fake.place
  return fake
end

local function encode_well(fake, format)
  fake.socket:write(answers(format, ID, TID))
end

local function station(url, seconds, calls, ...)
  harness.write("label.zpl", "^XA^FO1,1^FD{{text}}^FS^XZ")
  return harness.run(STATION:format(url, seconds, ID) .. calls, ...)
end

describe("rfid.printer", function()
  after_each(function()
    for _, socket in ipairs(sockets) do
      if not socket:is_closing() then socket:close() end
    end
    sockets = {}
    harness.clean_up()
  end)

  it("journals a label as a change to a tag, and keeps its password out of the trace", function()
    local fake, calls = fake_printer(encode_well), 'label("open"); label("one", true)'
    local process = station(fake.url, 10, calls, "--trace", "t.trace", "--state-dir", "state")
    assert.equal("open printed\none " .. TID .. "\n", process:prints(TID):stop().out)
    assert.matches("^RFW,H,P^FD0BADCAFE^FS^RLM,,,L,^FS", fake.formats[2], 1, true)
    local journal = harness.tagloom("journal", "--state-dir", "state"):ends_with(0).out
    assert.matches(ID .. "%s+write_id%s+ok.-with TID " .. TID, journal)
    assert.matches(ID .. "%s+lock%s+ok.-epc locked", journal)
    local decoded = harness.tagloom("decode", "t.trace"):ends_with(0).out
    assert.matches("^FDopen^FS", decoded, 1, true)
    local all = journal .. decoded .. process.err .. harness.read(harness.path "t.trace")
    assert.not_matches("0BADCAFE", all)
    assert.not_matches("3042414443414645", all)
  end)

  it("prints over a serial port", function()
    local fake = fake_printer(encode_well)
    harness.spawn("socat", { "pty,raw,echo=0,link=port", "tcp4:" .. fake.place })
    harness.wait_for(function()
      return fake.socket
    end)
    station("serial://" .. harness.path "port", 10, 'label("one", true)'):prints("one " .. TID)
    assert.equal(1, #fake.formats)
  end)

  it("shows paper out on the status page and in /readyz", function()
    local fake = fake_printer(encode_well)
    fake.paper_out = 1
    local process = client.find_port(station(fake.url, 10, 'label "one"', "--http", "0"))
    client.body_with(process:prints "one failed", "/readyz", "labels: the paper is out")
    client.body_with(process, "/api/status", '"failed":[{"message":"the paper is out"}]')
    assert.equal(200, (client.ask(process, "GET /metrics")))
    fake.paper_out = 0
    process:logs "the printer is ready"
    assert.same({ 200, 0 }, { client.ask(process, "GET /readyz"), #fake.formats })
  end)

  it("takes neither a late answer nor a wrong id for a label's own", function()
    local fake = fake_printer(function(fake, format)
      if #fake.formats == 1 then return end
      fake.socket:write(answers(fake.formats[1], ID, TID) .. answers(format, ("0"):rep(24), TID))
    end)
    local process = station(fake.url, 1, 'label("one", true); label("two", true)')
    assert.equal(
      "one uncertain\nlate " .. TID .. "\ntwo verify_failed\n",
      process:prints("two").out
    )
    assert.equal(2, #fake.formats)
  end)

  it("sends no label again after a lost link, and discards the half that is left", function()
    local fake = fake_printer(function(fake, format)
      if #fake.formats == 1 then return fake.socket:close() end
      encode_well(fake, format)
    end)
    fake.held = "^XA^FO1,1^FDhalf"
    local process = station(fake.url, 10, 'label("one", true); label("two", true)')
    assert.equal("one uncertain\ntwo " .. TID .. "\n", process:prints("two").out)
    assert.equal(2, #fake.formats)
    assert.not_matches("half", fake.formats[1])
  end)

  it("reaches no printer under --sim and check", function()
    local fake = fake_printer(encode_well)
    station(fake.url, 10, 'label("one", true)', "--sim", "--real-plant"):prints("one E280"):stop()
    harness.tagloom("check", "station.lua"):ends_with(0)
    assert.is_nil(fake.socket)
  end)
end)
