local client = require "status_client"
local harness = require "harness"
local json = require "dkjson"

local GOOD = [[
  local dock = rfid.reader("dock", "caen+sim://")
  dock:on("arrive", function(tag)
    dock:write(tag, { data = "LOT-0042" })
    print(require "words".seen)
  end)
  require "words"
  dock.sim:place(dock.sim:make_id(1))
]]

local function save(script, word)
  harness.script("station.lua", script)
  harness.write("words.lua", ("return { seen = %q }"):format(word))
end

local function start(...)
  local arguments = { "run", "--http", "0", "--state-dir", "state", ... }
  table.insert(arguments, "station.lua")
  return harness.tagloom(table.unpack(arguments))
end

local function script_of(run)
  return json.decode(client.body_with(client.find_port(run), "/api/status", '"content"')).script
end

describe("with --last-good, a restart", function()
  after_each(harness.clean_up)

  for name, damage in pairs {
    ["a syntax error"] = function()
      harness.write("station.lua", "if then")
    end,
    ["an error in the top level"] = function()
      harness.script("station.lua", GOOD:gsub("print%b()", "print 'bad'") .. "error 'typo'")
    end,
    ["a main loop that fails in its first round"] = function()
      harness.script("station.lua", "while true do rfid.sleep(0.01) typo() end")
    end,
    ["an empty file"] = function()
      harness.write("station.lua", "")
    end,
    ["a missing module"] = function()
      os.remove(harness.path "words.lua")
    end,
    ["a missing script"] = function()
      os.remove(harness.path "station.lua")
    end,
  } do
    it(
      ("onto %s runs the last good version, says so, and takes a mended one"):format(name),
      function()
        save(GOOD, "first")
        local first = start():prints "first"
        local content = script_of(first).content
        first:stop()
        damage()
        local run = start("--last-good"):logs("the last good version runs instead"):prints "first"
        local script = script_of(run)
        assert.same({ true, content }, { script.last_good, script.content })
        assert.matches("last good version", script.load_error)
        assert.equal(200, (client.ask(run, "GET /healthz")))
        client.body_with(run, "/metrics", "tagloom_script_last_good 1")
        assert.not_matches("bad", run.out)

        save(GOOD .. 'print "mended"', "second")
        run:prints "mended"
        client.body_with(run, "/metrics", "tagloom_script_last_good 0")
      end
    )
  end

  it("runs the newest version that loaded, and not one that a reload refused", function()
    save(GOOD, "first")
    local run = start("--no-watch"):prints "first"
    save(GOOD, "second")
    run:signal("sighup"):logs "reloaded"
    save(GOOD .. "error 'typo'", "third")
    run:signal("sighup"):logs("not reloaded"):stop()
    start("--last-good"):prints "second"
  end)

  it("is not needed for a reloaded main loop that fails, which leaves the copy good", function()
    save(GOOD, "first")
    local run = start("--last-good", "--no-watch"):prints "first"
    save("while true do rfid.sleep(0.01) typo() end", "second")
    run:signal("sighup"):logs("the last good version runs instead"):prints("first", 2):stop()
    harness.write("station.lua", "if then")
    start("--last-good"):prints "first"
  end)

  it("does not replace a main loop that fails with a copy of itself", function()
    save("rfid.sleep(0.01) error 'no luck'", "first")
    start("--last-good"):ends_with(1)
    assert.not_matches("last good", start("--last-good"):ends_with(1).err)
  end)

  it("finds the copy when the script is named by another path", function()
    save(GOOD, "first")
    start():prints("first"):stop()
    harness.write("words.lua", "if then")
    local path = harness.path "station.lua"
    harness.tagloom("run", "--last-good", "--state-dir", "state", path):prints "first"
  end)

  it("fails as it does without the flag, if there is no sound copy", function()
    save(GOOD, "first")
    start():prints("first"):stop()
    harness.write("station.lua", "if then")
    start():ends_with(1)
    local copy = harness.read(harness.path "state/last-good.txt")
    harness.write("state/last-good.txt", copy:sub(1, -20))
    start("--last-good"):logs("last-good.txt is damaged"):ends_with(1)
  end)
end)

describe("a script's content", function()
  after_each(harness.clean_up)

  it("is the same in check, the status, the metrics and the journal, and covers modules", function()
    save(GOOD, "first")
    local run = start():prints "first"
    local content = script_of(run).content
    harness.tagloom("check", "--content", "station.lua"):prints("content " .. content):ends_with(0)
    client.body_with(run, "/metrics", ('tagloom_script_info{content="%s"'):format(content))
    assert.matches(content, harness.tagloom("journal", "--state-dir", "state"):ends_with(0).out)
    run:stop()
    save(GOOD, "second")
    assert.not_equal(content, script_of(start():prints "second").content)
  end)
end)
