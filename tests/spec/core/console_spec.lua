local Session = require "tagloom.console.session"
local completion = require "tagloom.console.completion"
local history = require "tagloom.console.history"
local protocol = require "tagloom.console.protocol"
local rfid = require "rfid"
local task = require "rfid.core.task"

describe("the control protocol", function()
  local bytes = protocol.encode("evaluate", "1 + 1") .. protocol.encode("cancel", "")

  it("gives a message once it is all there", function()
    for size = 0, 9 do
      assert.is_nil(protocol.parse(bytes:sub(1, size), 1))
    end
    assert.same({ "evaluate", "1 + 1", 11 }, { protocol.parse(bytes, 1) })
    assert.same({ "cancel", "", 16 }, { protocol.parse(bytes, 11) })
  end)

  it("refuses an unknown kind, and too large a size before its text has come", function()
    assert.is_false(protocol.parse("\0\0\0\0\0", 1))
    assert.is_false(protocol.parse((">BI4"):pack(2, protocol.MAX_TEXT_BYTES + 1), 1))
  end)

  it("finds in damaged bytes only what they hold", function()
    math.randomseed(5)
    for _ = 1, 2000 do
      local at = math.random(#bytes)
      local damaged = bytes:sub(1, at - 1) .. string.char(math.random(0, 12)) .. bytes:sub(at + 1)
      local kind, text, after = protocol.parse(damaged, 1)
      if kind then assert.equal(damaged:sub(1, after - 1), protocol.encode(kind, text)) end
    end
  end)
end)

describe("the history", function()
  it("takes for a password whatever is named or shaped like one", function()
    for _, code in ipairs {
      "reader:kill(tag, { password = p })",
      "reader.native.tag_access_kill { killPwd = p }",
      'reader:write(tag, { bank = "reserved", data = "abcd" })',
      "p = '1234abcd'",
      'p = rfid.unhex "12 34 AB CD"',
      'p = "\\x12\\x34\\xAB\\xCD"',
      "p = [[12:34:AB:CD]]",
      "p = 0x1234ABCD",
    } do
      assert.is_true(history.may_hold_password(code), code)
    end
    assert.is_false(
      history.may_hold_password 'reader:read("3074257BF7194E4000001A85", { length = 4 })'
    )
  end)
end)

describe("completion", function()
  local globals = { name = "x", box = { size = 1, seal = print, ["se x"] = 1 }, boom = error }

  it("follows a path of names, and calls nothing", function()
    assert.same({ "boom", "both", "box" }, completion.names("f(bo", globals, { both = 1 }))
    assert.same({ "seal", "size" }, completion.names("a..box.s", globals, {}))
    assert.same({ "seal" }, completion.names("box:", globals, {}))
    assert.same({ "upper" }, completion.names("name:up", globals, {}))
    assert.same({}, completion.names("boom().s", globals, {}))
    assert.same({}, completion.names("absent.x.y", globals, {}))
  end)
end)

describe("a session", function()
  local said, session, done

  before_each(function()
    said, done = "", task.signal()
    session = Session.new(function(kind, text)
      if kind == "done" then return done:raise() end
      said = said .. text
    end, true)
  end)

  after_each(function()
    session:close()
  end)

  local function evaluate(code)
    said = ""
    session:receive("evaluate", code)
    done:wait()
    return said
  end

  it("hears of its own handlers' errors", function()
    evaluate 'rfid.after(1, function() error "oops" end)'
    rfid.sleep(2)
    assert.matches("in a handler or timer: console:1: oops", said)
  end)

  it("scans a reader of the script only for as long as it watches", function()
    local idle = rfid.reader("idle", "caen+sim://")
    idle.sim:place "AAAA"
    evaluate "local watcher = rfid.spawn(watch, idle) rfid.sleep(1) watcher:cancel() rfid.sleep(1)"
    local reads = idle:stats().reads
    rfid.sleep(5)
    assert.is_true(reads > 0)
    assert.equal(reads, idle:stats().reads)
    idle:close()
  end)

  it("gets no second connection to a reader of the script", function()
    local sim = require("rfid.sim").new "caen"
    local url = "caen://" .. sim:listen "0"
    local first = rfid.reader("first", url)
    assert.matches('use readers%["first"%]', evaluate(("rfid.reader('second', %q)"):format(url)))
    first:close()
    sim:close()
  end)
end)
