local harness = require "harness"

describe("a faulty script", function()
  after_each(harness.clean_up)

  it("ends the program at the first load, with file and line", function()
    harness.run("\nlocal x = = 1"):ends_with(1):logs "station.lua:2: unexpected symbol"
    harness
      .run("rfid.every(1, print)\n\nlocal x = nil + 1")
      :ends_with(1)
      :logs "station.lua:3: attempt"
    local misspelt = '\nrfid.reader("dock", "caen+sim://", { powr = 20 })'
    harness.run(misspelt):ends_with(1):logs 'station.lua:2: dock: unknown option "powr"'
    local failing = '\nassert(rfid.reader("dock", "caen+sim://"):read("ABCD", { length = 2 }))'
    harness.run(failing):ends_with(1):logs "station.lua:2: dock: tag ABCD is not in the field"
  end)

  it("fails the program when its top level fails later and nothing else is left", function()
    harness.run('rfid.sleep(0.01); error "late"'):ends_with(1)
    harness
      .run('rfid.every(0.1, function() print "on" end); rfid.sleep(0); error "late"')
      :prints("on", 2)
      :stop()
  end)

  it("loses only the task that failed, which closes its variables", function()
    local process = harness.run [[
      local reader = rfid.reader("r", "caen+sim://")
      local function helper(tag) return tag.nothing.here end
      reader:on("arrive", function(tag)
        local _ <close> = setmetatable({}, { __close = function() print "closed" end })
        helper(tag)
      end)
      reader:on("arrive", function(tag) print(tag.id) end)
      local count = 0
      rfid.every(0.01, function() count = count + 1; assert(count > 2, {}); print "tick" end)
      rfid.spawn(coroutine.yield)
      reader.sim:place "AAAA"; reader.sim:place "BBBB"]]
    process:prints("AAAA"):prints("BBBB"):prints("closed", 2):prints("tick"):stop()
    assert.matches("station.lua:2: attempt to index.-stack traceback:.-station.lua:5:", process.err)
    assert.matches("yield from outside a coroutine", process.err)
  end)

  for name, loop in pairs {
    plainly = "spin()",
    ["inside pcall"] = "while true do pcall(spin) end",
    ["inside xpcall"] = "while true do xpcall(spin, spin) end",
    ["in a coroutine"] = "while true do pcall(coroutine.wrap(spin)) end",
    ["while sorting"] = "while true do pcall(table.sort, { 1, 2 }, spin) end",
    ["in a handler of xpcall"] = "table.sort({ 1, 2 }, function() xpcall(spin, spin) end)",
    ["while closing"] = "local _ <close> = setmetatable({}, { __close = spin }) error 'x'",
    ["in its error"] = "error(setmetatable({}, { __tostring = spin }))",
    ["in the library"] = "while true do rfid.hex 'x' end",
    ["by blocking"] = "while true do require('luv').sleep(50) end",
  } do
    it("is stopped when it never waits: " .. name, function()
      local body = [[
        local function spin() while true do end end
        rfid.spawn(function() %s end)
        rfid.after(0.01, function() print "alive" end)]]
      local process = harness.run(body:format(loop), "--compute-limit", "0.1"):ends_with(0)
      assert.equal("alive\n", process.out)
      assert.matches(" error ", process.err)
    end)
  end

  it("is left alone when it waits in between", function()
    local body = [[
      for _ = 1, 20 do
        local start = os.clock()
        while os.clock() - start < 0.05 do end
        rfid.sleep(0)
      end]]
    assert.equal("", harness.run(body, "--compute-limit", "0.3"):ends_with(0).err)
  end)

  it("does not take the reader with it when it has stalled the loop", function()
    local sim = harness.simulator("caen", { "--tag", "AAAA" })
    local process = harness.run(([[
      local reader = rfid.reader("r", %q)
      reader:on("arrive", function() while true do end end)
      reader:on("arrive", function() rfid.sleep(2); rfid.exit(reader:stats().departures) end)
    ]]):format(sim.url))
    assert.not_matches("offline", process:ends_with(0).err)
  end)

  it("can be mended, and lets a pulse end, while every event makes it loop", function()
    local start = [[
      local reader = rfid.reader("r", "caen+sim://")
      reader.sim:on("output", function(output) print("output", output.on) end)
      for n = 1, 500 do reader.sim:place(reader.sim:make_id(n)) end ]]
    local looping = 'reader:pulse(1, 0.3) reader:on("arrive", function() while true do end end)'
    local process = harness.run(start .. looping, "--compute-limit", "0.2"):prints "output\tfalse"
    harness.script("station.lua", start .. 'reader:on("arrive", function() print "mended" end)')
    process:prints("mended", 100):stop()
  end)

  for name, hog in pairs { ["a global"] = "_G", ["rfid.state"] = "rfid.state" } do
    it("can be mended after an edit has filled " .. name, function()
      local start = 'rfid.reader("r", "caen+sim://"):on("depart", print) '
      local fill = ("while true do %s.hog = { %s.hog, {} } end"):format(hog, hog)
      local process = harness.run(start, "--memory-limit", "8"):logs "r: online"
      for round, edit in ipairs { fill, "rfid.spawn(function() " .. fill .. " end)" } do
        harness.script("station.lua", "rfid.state.hog = nil " .. start .. edit)
        process:logs("not enough memory", round)
      end
      local cure =
        "rfid.state.hog = nil rfid.every(0.05, function() print(#('x'):rep(1e3), {}) end)"
      harness.script("station.lua", start .. cure)
      assert.not_matches("offline", process:prints("1000\t", 5):stop().err)
    end)
  end

  it("keeps its reader and can be mended when it has used up its memory", function()
    local start = 'local reader = rfid.reader("r", "caen+sim://") reader:on("depart", print) '
    local hog = "hog = {} rfid.spawn(function() while true do hog = { hog, {}, {} } end end)"
    local process = harness.run(start .. hog, "--memory-limit", "8")
    process:logs("not enough memory: Lua may use 8 MiB"):logs "r: online"
    harness.script(
      "station.lua",
      start .. "rfid.after(0.1, function() print(reader:stats().connects, #reader:inventory()) end)"
    )
    process:prints("1\t0\n"):stop()
  end)
end)

describe("a script's file", function()
  after_each(harness.clean_up)

  local CLEAN = '#!/usr/bin/env tagloom\nprint(require "part", [[a\nb]], "\u{FC}")\n'
  local function utf16(text)
    return "\xFF\xFE"
      .. text:gsub(utf8.charpattern, function(character)
        return string.pack("<I2", utf8.codepoint(character))
      end)
  end

  for name, save in pairs {
    ["a byte-order mark and CRLF"] = function(text)
      return "\u{FEFF}" .. text:gsub("\n", "\r\n")
    end,
    ["UTF-16"] = function(text)
      return utf16(text:gsub("\n", "\r\n"))
    end,
    ["Windows-1252"] = function(text)
      return (text:gsub("\u{FC}", "\xFC"))
    end,
  } do
    it("runs when saved with " .. name, function()
      harness.write("part.lua", save 'return "\u{FC}"\n')
      harness.write("a.lua", save(CLEAN))
      assert.equal("\u{FC}\ta\nb\t\u{FC}\n", harness.tagloom("run", "a.lua"):ends_with(0).out)
    end)
  end

  it("with a word processor's quotes gets a message that says so", function()
    harness
      .run("\nprint(\u{201C}hello\u{201D})")
      :ends_with(1)
      :logs("station.lua:2:")
      :logs "typographic quote"
  end)

  it("finds its modules beside it, and they can wait while they load", function()
    os.execute("mkdir -p " .. harness.path "site/parts")
    harness.script("site/parts/init.lua", "rfid.sleep(0.01); shared = 5; return { rfid.state }")
    harness.script(
      "site/a.lua",
      'print(require "parts" == require "parts", shared, (require "dkjson").encode { 1 })'
    )
    assert.equal("true\t5\t[1]\n", harness.tagloom("run", "site/a.lua"):ends_with(0).out)
    harness.run('require "prats"'):ends_with(1):logs "station.lua:1: module 'prats' not found"
  end)
end)
