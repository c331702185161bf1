-- Families written in Lua, through the real program, sockets and pseudo-terminals.
local harness = require "harness"
local uv = require "luv"

local TUTORIAL = harness.read("docs/drivers/in_lua.md"):match "```text\n(.-)```"
local closing = {}

local function unhex(digits)
  return (digits:gsub("%x%x", function(pair)
    return string.char(tonumber(pair, 16))
  end))
end

local function family(name, code)
  uv.fs_mkdir(harness.path "families", 448)
  harness.replace(("families/%s.lua"):format(name), code)
end

local function changed(code, old, new)
  local first, last = assert(code:find(old, 1, true))
  return code:sub(1, first - 1) .. new .. code:sub(last + 1)
end

local function chafon(old, new)
  local code = harness.read "scripts/families/chafon.lua"
  family("chafon", old and changed(code, old, new) or code)
  family("chafon_simulator", harness.read "scripts/families/chafon_simulator.lua")
end

-- `answer(bytes)` gives the reply to what has come.
local function fake(answer)
  local listener, self = uv.new_tcp(), { connections = 0 }
  table.insert(closing, listener)
  listener:bind("127.0.0.1", 0)
  listener:listen(4, function()
    local peer = uv.new_tcp()
    table.insert(closing, peer)
    listener:accept(peer)
    self.peer, self.connections = peer, self.connections + 1
    peer:read_start(function(_, bytes)
      local reply = bytes and answer and answer(bytes)
      if reply then peer:write(reply) end
    end)
  end)
  self.address = "127.0.0.1:" .. listener:getsockname().port
  function self.send(bytes)
    harness.wait_for(function()
      return self.peer
    end)
    self.peer:write(bytes)
  end
  function self.as_serial_port()
    harness.spawn("socat", { "pty,raw,echo=0,link=port", "tcp4:" .. self.address })
    harness.wait_for(function()
      return self.peer and uv.fs_stat(harness.path "port")
    end)
    return harness.path "port"
  end
  return self
end

local WATCH = [[local r = rfid.reader("r", %q)
  r:on("online", function() print "online" end)
  r:on("arrive", function(tag) print("+" .. tag.id, tag.antenna, tag.signal) end)
  r:on("depart", function(tag) print("-" .. tag.id) end)]]

local function clean_up()
  for _, handle in ipairs(closing) do
    handle:close()
  end
  closing = {}
  uv.run "nowait"
  harness.clean_up()
end

describe("line://", function()
  after_each(clean_up)

  it("hears a serial port, and leaves a trace that decodes", function()
    local reader = fake()
    local url = "line://" .. reader.as_serial_port() .. "?depart_after=0.2&framing=start:02,stop:03"
    local run = harness.run(WATCH:format(url), "--trace=t.trace"):prints "online"
    reader.send "\2READY\3\0023008A1B2\3"
    run:prints("+3008A1B2"):prints("-3008A1B2"):logs('no id in hex in the line "READY"'):stop()
    harness.tagloom("decode", "line", "t.trace"):ends_with(0):prints "3008A1B2"
  end)

  it("loses and repeats no line through reloads", function()
    local reader = fake()
    local url = ("line://%s?depart_after=600"):format(reader.address)
    local run = harness.run(WATCH:format(url), "--no-watch"):prints "online"
    for number = 1, 30 do
      reader.send(("%08X\n3008"):format(2 * number))
      run:signal "sighup"
      reader.send(("%04X\n"):format(number))
      run:logs("reloaded", number)
    end
    assert.equal(60, harness.count(run:prints("+3008001E").out, "+"))
    assert.equal(1, reader.connections)
  end)

  it("takes a path under /dev/input for a keyboard", function()
    local place = 'require "rfid.reader.place"("r", "line:///dev/input/none?layout=de")'
    harness.run(("local l = (%s).link print(l.kind, l.layout)"):format(place)):prints "keyboard\tde"
  end)
end)

describe("test --family", function()
  after_each(clean_up)

  for _, name in ipairs(harness.families(true)) do
    it("passes " .. name, function()
      harness.tagloom("test", "--family", name):ends_with(0):prints " 0 failed"
    end)
  end

  it("passes the tutorial's driver, and skips what that lacks", function()
    assert.is_true(harness.count(TUTORIAL, "\n") < 30)
    family("acme", TUTORIAL)
    harness
      .tagloom("test", "--family", "acme")
      :ends_with(0)
      :prints("(it has no kill)")
      :prints "6 passed"
  end)

  it("passes chafon, and fails it with a wrong lock", function()
    chafon()
    harness.tagloom("test", "--family", "chafon"):ends_with(0):prints "15 passed"
    chafon("locked = 2, always_locked = 3", "locked = 3, always_locked = 2")
    harness
      .tagloom("test", "--family", "chafon", "--filter", "lock")
      :ends_with(1)
      :prints "the lock of user"
  end)
end)

describe("a family of the site's own", function()
  after_each(clean_up)

  local function listing()
    return fake(function()
      return "TAGS 3008A1B2\r\n"
    end)
  end

  it("serves the tools, from the working folder or a system folder", function()
    family("acme", TUTORIAL)
    local sim = harness.simulator("acme", { "--tag", "3008A1B2" })
    harness.tagloom("scan", sim.url, "--duration=0"):ends_with(0):prints "3008A1B2"
    harness.tagloom("decode", "acme", "54 41 47 53 0D 0A"):ends_with(0):prints "TAGS"
    harness.tagloom("info", sim.url):ends_with(0):prints "acme"
    uv.fs_mkdir(harness.path "share", 448)
    uv.fs_mkdir(harness.path "share/tagloom", 448)
    assert(os.rename(harness.path "families", harness.path "share/tagloom/families"))
    local variables = { XDG_DATA_DIRS = harness.path "share" }
    harness.spawn(harness.TAGLOOM, { "scan", sim.url, "--duration=0" }, variables):prints "3008A1B2"
  end)

  it("is found beside a script in another folder, also under test", function()
    family("acme", TUTORIAL)
    uv.fs_mkdir(harness.path "site", 448)
    assert(os.rename(harness.path "families", harness.path "site/families"))
    harness.script("site/dock.lua", WATCH:format("acme://" .. listing().address))
    harness.tagloom("run", "site/dock.lua"):prints("+3008A1B2"):stop()
    local test = [[local test = require "rfid.test"
      test("t", function()
        test.load "site/dock.lua"
        test.reader("r"):place "ABCD"
        test.expect_printed "+ABCD"
      end)]]
    harness.tagloom("test", harness.write("dock_test.lua", test)):ends_with(0)
  end)

  it("cannot take a built-in name", function()
    family("line", 'error "used"')
    harness.tagloom("scan", "line+sim://", "--duration=0"):ends_with(0):logs "line is a built-in"
  end)

  it("never reaches its address under --sim or check, though it has no simulator", function()
    family("acme", (TUTORIAL:gsub("  simulator = .*", "}")))
    local reader = listing()
    local script = WATCH:format("acme://" .. reader.address)
      .. ' if r.sim then r.sim:place "ABCD" end'
    harness.run(script, "--sim"):prints("+ABCD"):stop()
    harness.tagloom("check", "station.lua"):ends_with(0)
    harness.tagloom("test", "--family", "acme"):ends_with(1):prints "acme has no simulator"
    assert.equal(0, reader.connections)
  end)

  for message, edit in pairs {
    ["acme.lua:3: unexpected symbol"] = { "9600", "= 9600" },
    ['acme.lua:3: unknown field "buad"'] = { "baud", "buad" },
    ['acme.lua:3: unknown field "native"'] = { "baud", "native" },
    ["acme.lua:2: tcp_port must be"] = { "4001", '"x"' },
    ["acme.lua:3: every reader has the option power"] = {
      "baud = 9600",
      "options = { power = { default = 1 } }",
    },
  } do
    it("is refused with " .. message, function()
      family("acme", changed(TUTORIAL, edit[1], edit[2]))
      harness.run(WATCH:format "acme+sim://"):logs(message):ends_with(1)
    end)
  end

  for message, code in pairs {
    ["acme.lua:6: inventory: tag 1: id must be hex"] = 'return { "xyz" }',
    ["acme.lua:6: inventory: it must return a list"] = "return 5",
    ["acme.lua:15: attempt to index"] = "return tags.a.b",
    ["acme.lua:15: plain"] = 'error("plain", 0)',
    ["acme.lua:15: stopped after computing"] = "while true do end",
  } do
    it("goes offline alone with " .. message, function()
      family("acme", changed(TUTORIAL, "return tags", code))
      local other = fake()
      local script = 'rfid.reader("bad", "acme+sim://") '
        .. WATCH:format("line://" .. other.address)
      local run = harness.run(script, "--compute-limit=0.2"):logs(message)
      other.send "3008A1B2\n"
      assert.not_matches("internal error", run:prints("+3008A1B2").err)
    end)
  end

  it("reconnects after an edit, but not after a broken one or another reload", function()
    family("acme", TUTORIAL)
    local reader = listing()
    local run = harness.run(WATCH:format("acme://" .. reader.address)):prints "+3008A1B2"
    run:signal "sighup"
    run:logs "reloaded"
    family("acme", changed(TUTORIAL, "baud", "buad"))
    run:logs 'unknown field "buad"'
    assert.equal(1, reader.connections)
    family("acme", changed(TUTORIAL, "id = id", 'id = id .. "FF"'))
    run:prints "+3008A1B2FF"
    assert.equal(2, reader.connections)
  end)
end)

describe("chafon://", function()
  after_each(clean_up)

  local function framed(digits)
    local body, crc = string.char(#digits // 2 + 2) .. unhex(digits), 0xFFFF
    for _, byte in ipairs { body:byte(1, -1) } do
      crc = crc ~ byte
      for _ = 1, 8 do
        crc = crc >> 1 ~ (crc & 1) * 0x8408
      end
    end
    return body .. ("<I2"):pack(crc)
  end

  local INFO_288, INFO_18 =
    unhex "1100210000160C034E001E0A01000000E651", framed "002100020109034E001E0A"
  local ID = "000000000000000000000313"

  local function answering(replies)
    chafon()
    return fake(function(request)
      return replies[request] or replies[request:byte(3)]
    end)
  end

  it("lists the tags of a 288, over several frames", function()
    local reader = answering {
      [0x21] = INFO_288,
      [0x77] = framed "0000FE",
      [1] = unhex "2300010301020C0000000000000000000003136B0C0000000000000000000003146C70F2"
        .. unhex "1500010304010C49440000000000000A0003346425C0"
        .. unhex "0D000103010104003230386DA3D20700010101001E4B",
    }
    local run = harness.run(WATCH:format("chafon://" .. reader.address))
    run:prints("+" .. ID .. "\t1\t107"):prints "+000000000000000000000314\t1\t108"
    run:prints("+49440000000000000A000334\t3\t100"):prints "+00323038\t1\t109"
  end)

  it("lists, reads and writes with an 18 on a serial port, and hides the password", function()
    local replies = {
      [0x21] = INFO_18,
      [unhex "040001DB4B"] = unhex "13000103010C0000000000000000000003133F39050001FBF23D",
      [framed("000206" .. ID .. "0302011234ABCD")] = framed "0002004344",
      [framed("000206" .. ID .. "0301021234ABCD")] = framed "00020041424344",
      [framed("00030206" .. ID .. "0301414243441234ABCD")] = framed "000300",
      [framed("000206" .. ID .. "03400100000000")] = framed "0002FC03",
    }
    local url = "chafon://" .. answering(replies).as_serial_port() .. "?address=0"
    local script = [[local r, id = rfid.reader("r", %q), %q
      print(r:write(id, { offset = 2, data = "ABCD", password = "1234ABCD" }))
      print(select(2, r:read(id, { offset = 128, length = 2 })).code)]]
    local run = harness.run(script:format(url, ID), "--trace=t.trace"):ends_with(0)
    assert.equal("true\nrange\n", run.out)
    assert.not_matches("1234ABCD", (harness.read(harness.path "t.trace"):upper():gsub(" ", "")))
  end)

  it("hears an 18 that pushes, and makes no id of one word", function()
    local reader = answering { [0x21] = INFO_18 }
    local run = harness.run(WATCH:format("chafon://" .. reader.address)):prints "online"
    reader.send(unhex "0700EE00E20040D41100EE00E200001D76050017155002007120")
    run:prints("-E200001D7605001715500200"):logs "it pushed 2 bytes"
    assert.equal(1, harness.count(run.out, "+"))
  end)

  it("hears a 288 that pushes", function()
    local reader = answering { [0x21] = INFO_288, [0x77] = framed "00770001" }
    local run = harness.run(WATCH:format("chafon://" .. reader.address)):prints "online"
    reader.send(framed "00EE28000000010100000000000005" .. framed("00EE00080C" .. ID .. "55"))
    run:prints("+" .. ID .. "\t4\t85"):prints("-" .. ID)
  end)
end)
