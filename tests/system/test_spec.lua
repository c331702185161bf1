-- tagloom test
local harness = require "harness"

local STATION =
  [[local r = rfid.reader("r", arg[1] or "caen://127.0.0.1:9", { outputs = { green = 1 } })
  r:on("arrive", function(tag)
    print("saw " .. tag.id, r.sim)
    if tag.id == "BAD0" then error "boom" end
    if tag.id == "E000" then rfid.exit(3) end
    while tag.id == "1000" do end
    r:write(tag, { data = "OK" })
    r:pulse("green", 1)
  end)]]

-- Each body is a test on a line of its own, from line 2, with the script loaded and `r` its reader.
local function run(bodies, ...)
  local lines = { 'local test = require "rfid.test"' }
  for index, body in ipairs(bodies) do
    local line =
      'test("t%d", function() test.load "station.lua"; local r = test.reader "r"; %s end)'
    table.insert(lines, line:format(index, body))
  end
  harness.script("station.lua", STATION)
  return harness.tagloom("test", harness.write("a_test.lua", table.concat(lines, "\n")), ...)
end

local function run_file(script, tests, ...)
  harness.script("station.lua", script)
  return harness.tagloom(
    "test",
    harness.write("a_test.lua", 'local test = require "rfid.test"; ' .. tests),
    ...
  )
end

local function has(out, ...)
  for _, plain in ipairs { ... } do
    assert.matches(plain, out, 1, true)
  end
end

describe("test", function()
  after_each(harness.clean_up)

  it("fails each unmet expectation with its place, both values and the last output", function()
    has(
      run({
        'r:place "AAAA"; r:expect_pulse "green"; r:expect_pulse("green", 2)',
        'test.expect_memory(r:place "AAAA", "NO")',
        'r:expect_output("green", true)',
        'test.expect_printed "saw"',
        'test.expect_logged "online"; test.expect_logged "online"',
        'test.expect_error "online"',
        "pcall(test.equal, { 1, x = 2 }, { 1 })",
        "test.near(1, 2, 0.5)",
        "test.wait_until(function() return false end)",
        "test.expect_exit(0)",
        'r:pulses "gren"',
        'test.reader "rr"',
        "os.exit(0)",
      }):ends_with(1).out,
      'a_test.lua:2: output "green" of r\n    expected: a pulse within 2 s\n',
      "actual:   none after the 1 already expected\n    last printed:\n      saw AAAA  nil\n",
      "last logged:\n      08:00:00.",
      'expected: "NO" within 10 s\n    actual:   "OK"',
      "expected: on within 10 s\n    actual:   off",
      'a_test.lua:5: what the script printed\n    expected: a line with "saw"',
      "expected: { 1 }\n    actual:   { 1, x = 2 }",
      'a_test.lua:12: r: unknown output "gren" (did you mean "green"?)',
      'a_test.lua:13: unknown reader "rr" (did you mean "r"?)',
      "0 passed, 13 failed"
    )
  end)

  it("fails on the script's errors, exit and endless loop, unless they are expected", function()
    local bodies = {
      'r:place "BAD0"',
      'r:place "BAD0"; test.expect_error "boom"',
      'r:place "E000"; test.wait(5)',
      'r:place "E000"; test.expect_exit(3)',
      'r:place "1000"',
      "while true do end",
      'require("rfid").sleep(1); r:place "AAAA"; test.near(r:expect_pulse(1), 1, 0.1)',
    }
    has(
      run(bodies, "--compute-limit", "0.5"):ends_with(1).out,
      "FAILED t1\n    unexpected error: station.lua:4: boom",
      "ok     t2",
      "FAILED t3\n    the script ended with status 3",
      "ok     t4",
      "FAILED t5\n    unexpected error: station.lua:6: stopped after computing",
      "FAILED t6\n    a_test.lua:7: stopped after computing",
      "3 passed, 4 failed"
    )
  end)

  it("starts each test from nothing, and leaves real files alone", function()
    local script = [[rfid.state.loads = (rfid.state.loads or 0) + 1
      local file <close> = io.open("count", "a"); file:write "x"; os.execute "touch ran --secret"]]
    run_file(
      script,
      [[for n = 1, 2 do test("t", function()
      test.load "station.lua"
      test.equal({ require("rfid").state.loads, io.lines "count"() }, { 1, "x" })
      test.equal(test.expect_logged "touch", "info  a test leaves out running touch")
    end) end]]
    ):ends_with(0)
    assert.equal("a_test.lua\nstation.lua\n", harness.spawn("ls", {}):ends_with(0).out)
  end)

  it("prepares a simulator before the script looks, and follows reloads", function()
    local script = [[local r = rfid.reader("r", "simatic://127.0.0.1:9")
      print(r:info().model, #r:inventory(), os.getenv "LINE", ...)
      r:on("input", function(input) r:set_output(1, input.on) end)]]
    run_file(
      script,
      [[test("t", function()
      test.load("station.lua", { args = { "a" }, env = { LINE = "4" },
        sim = { r = { model = "RF186CI" } },
        prepare = { r = function(r) r:place(r:make_id(1)) end } })
      test.expect_printed "RF186CI\t1\t4\ta"
      test.reload()
      test.equal(test.printed "RF186CI", 2)
      local r = test.reader "r"
      r:set_input(1, true); test.wait(1); r:set_input(1, false); r:expect_pulse(1)
    end)]]
    ):ends_with(0)
  end)

  it(
    "fails a file that is missing, broken or without tests, and a filter that finds none",
    function()
      harness.write("broken.lua", "\n=")
      has(
        run({}, "broken.lua", "none.lua"):ends_with(1).out,
        "it has no test(",
        "broken.lua:2:",
        "cannot open none.lua",
        "0 passed, 3 failed"
      )
      has(run({ "" }, "--filter", "other"):ends_with(1).out, "no test has that in its name")
      has(run({ "", "error()" }, "--filter", "t1"):ends_with(0).out, "1 passed, 0 failed")
      run({ "" }, "--seed", "1.5"):ends_with(2)
      has(harness.tagloom("test", "station.lua"):ends_with(1).out, "the script, and not its tests")
      harness.script("early.lua", 'rfid.reader("r", "caen+sim://")')
      has(harness.tagloom("test", "early.lua"):ends_with(1).out, "only a script makes readers")
      harness.tagloom("run", "a_test.lua"):ends_with(1):logs 'run it with "tagloom test"'
    end
  )

  it("prints TAP", function()
    local out = run({ 'print "not ok 9"', "test.equal(1, 2)" }, "--tap"):ends_with(1).out
    assert.equal(
      "TAP version 13\nok 1 - a_test.lua: t1\nnot ok 2 - a_test.lua: t2\n1..2\n",
      (out:gsub("# [^\n]*\n", ""))
    )
    has(out, "# expected: 2\n")
  end)

  for _, family in ipairs(harness.families()) do
    it("repeats a run with faults exactly from its seed, on " .. family, function()
      local script = [[local r, story = rfid.reader("r", arg[1]), {}
        for key in pairs { a = 1, b = 2, c = 3, d = 4, e = 5 } do story[#story + 1] = key end
        r:on("arrive", function(tag)
          local written = r:write(tag, { data = "x" })
          story[#story + 1] = ("%.6f%s%d"):format(rfid.now(), written, math.random(99))
        end)
        rfid.after(50, function() print(os.date "%F %T", os.time(), table.concat(story)) end)]]
      local tests = ([[test("t", function()
        test.load("station.lua", { args = { "%s://127.0.0.1:9" } })
        local r = test.reader "r"
        for _, kind in ipairs { "missed_read", "split_reply", "garbage" } do
          r:fault(kind, { rate = 0.05 })
        end
        r:fault("drop_link", { rate = 0.01 })
        for n = 1, 12 do r:place(r:make_id(n)); test.wait(3); r:clear(); test.wait(1) end
        error(test.expect_printed "2026-01-05 08:00:50\t1767600050")
      end)]]):format(family)
      local function story(seed)
        return run_file(script, tests, "--seed", seed):ends_with(1).out:gsub("seed %d+", "")
      end
      local first = story "7"
      assert.matches("a_test.lua:9: 2026.-true", first)
      assert.equal(first, (story "7"))
      assert.not_equal(first, (story "8"))
    end)
  end
end)
