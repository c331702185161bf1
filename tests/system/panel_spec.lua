local client = require "status_client"
local harness = require "harness"
local json = require "dkjson"
local open_browser = require "browser"

local HOSTILE = "<img src=x onerror=document.title='run'>"
local JSON = "Host: localhost\r\nContent-Type: application/json"
local PANEL = 'local panel = require("rfid.panel").new("desk", { words = { ok = "Weiter" } }) '

local function serve(body, ...)
  return client.find_port(harness.run(body, "--http", "0", ...)):logs "a panel is at"
end

local function open(process)
  local page = open_browser(process.err:match "a panel is at (%S+)")
  page:resize(800, 480)
  return page
end

local function state_of(process, plain)
  return json.decode(client.body_with(process, "/panel/desk/state", plain or "view"))
end

local function act(process, action)
  action.uptime = action.uptime or state_of(process).uptime
  return (client.ask(process, "POST /panel/desk/action", JSON, json.encode(action)))
end

describe("a panel", function()
  after_each(harness.clean_up)

  it(
    "shows a short kit, takes an override with a reason and a PIN, and the report has it",
    function()
      harness.write("kits.csv", "kit,part,quantity,prefix\npump,housing,1,A1\npump,seal,2,A2\n")
      local field = 'sim:place "C0000001" sim:place "A1000001" sim:place "A2000001"'
      local sim = harness.simulator("caen", { scenario = field })
      local body = ([[local bench = rfid.reader("bench", %q)
      require("rfid.kit").station(bench, {
        list = "kits.csv", carrier = "C0", settle = 0.2, pass = 1, fail = 2,
        panel = { title = "Bench 3", reasons = { "Checked by eye" }, pins = { lead = "4711" } },
      }):on("override", function(override) print("signalled", override.signalled) end)]]):format(
        sim.url
      )
      local station = serve(body, "--state-dir", "state")
      local page = open(station)
      page:shows(".status.bad", "pump: short of seal")
      page:shows("tr.bad", "seal\t1\t2")
      page:screenshot "short"

      page:touch "Override"
      page:shows("#question", "Override: PASS")
      page:touch "OK" -- with no reason
      page:type("ORDER-2\n") -- a scanner is no operator
      page:screenshot "reason"
      page:shows("#question", "Why?")
      page:evaluate "document.querySelector('input').value = ''"
      page:type(HOSTILE)
      station:signal("sighup"):logs "reloaded"
      page:touch "OK"
      for key in ("4711"):gmatch "." do
        page:touch(key)
      end
      page:screenshot "pin"
      page:touch "OK"
      station:prints "signalled\ttrue"
      page:shows(".status.good", "short of seal (Overridden: " .. HOSTILE)
      page:call "Page.reload"
      page:resize(1920, 1080)
      page:shows(".results", HOSTILE)
      page:shows("header", "Failed 1")
      page:screenshot "overridden"

      sim:stop()
      page:shows(".status.warning", "Reader offline")
      station:signal "sigstop"
      page:shows("#lost", "No connection")
      page:screenshot "lost"
      local stale = page:evaluate "document.body.innerText"
      station:signal "sigcont"
      assert.equal("No connection", stale)
      page:shows(".status.warning", "Reader offline")

      page:call("Page.navigate", { url = station.err:match "http://%S+" })
      page:shows("nav", "Panel bench")
      page:touch "Report of the last 8 hours"
      page:shows("body", "pump\tpass\tlead\t" .. HOSTILE)
      page:shows("body", "seal\t1")
      assert.equal(0, page:evaluate "document.querySelectorAll('img').length")
      local report = harness.tagloom("report", "--state-dir", "state", "--json"):ends_with(0)
      local totals = json.decode(report.out).totals
      assert.same({ 1, 0, 1 }, { totals.verdicts, totals.passed, totals.overrides })
    end
  )

  it("takes scans, presses and answers, in the script's words", function()
    local station = serve(PANEL .. [[
      panel:status("idle", "Auftrag scannen")
      panel:on("scan", function(scan) print(("scan %q"):format(scan.text)) end)
      panel:button("Zählen", function()
        print("pressed")
        local count = panel:ask_number("Wie viele?", { min = 1, max = 50 })
        local line = panel:choose("Welche Linie?", { "Nord", "Süd" })
        print(count, line, panel:ask_text "Auftrag?")
        print(panel:ask_text "Noch etwas?")
        panel:status("warning", "Auftrag nicht gefunden", "\xFF<b>")
        panel:count "Aufträge"
      end)]])
    local page = open(station)
    page:shows(".status", "Auftrag scannen")
    page:type "10LOT/7\x1D21ä\n"
    station:prints 'scan "10LOT/7\\02921ä"'
    for _, key in ipairs { "A", "0", "2", "9", "B", "F8", "C", "Enter" } do
      local event = { type = "keyDown", key = key, timestamp = page.typed_at + 1 }
      if key:find "^%d" then
        event.code, event.modifiers = "Numpad" .. key, 1 -- with Alt
      end
      page:call("Input.dispatchKeyEvent", event)
    end
    page.typed_at = page.typed_at + 1
    station:prints 'scan "A\\29B\u{FFFD}C"'
    page:touch "Zählen"
    page:touch "9"
    page:touch "9"
    page:touch "Weiter"
    page:shows("#notice", "not allowed")
    page:touch "2"
    page:touch "."
    page:touch "5"
    page:screenshot "number"
    page:touch "Weiter"
    page:shows("#question", "Welche Linie?")
    page:type "STRAY\n"
    station:prints 'scan "STRAY"'
    page:touch "Süd"
    page:shows("#question", "Auftrag?")
    page:type "A-17\n"
    station:prints "2.5\tSüd\tA-17"
    page:shows("#question", "Noch etwas?")
    page:touch "Cancel"
    station:prints "nil\tdesk: the question was cancelled"
    page:shows(".status.warning", "\\xFF<b>")
    page:type "LAST\n"
    station:prints 'scan "LAST"'
    assert.equal(1, harness.count(station.out, "pressed"))
    for _, size in ipairs { { 480, 800 }, { 800, 480 } } do
      page:resize(table.unpack(size))
      page:screenshot("own-" .. size[1])
      assert.equal(size[2], page:evaluate "document.querySelector('main').scrollHeight")
    end
  end)

  it("keeps what it shows through a reload, and shows an edit, but no broken one", function()
    local body = PANEL
      .. [[panel:status("idle", "Ready") panel:counter("Packed", 0) panel:text "%s"
        panel:button("Pack", function() panel:count "Packed" panel:status("good", "Done") end) %s]]
    local station = serve(body:format("first", ""))
    assert.equal(200, act(station, { button = "Pack" }))
    state_of(station, "Done")
    harness.script("station.lua", body:format("broken", 'panel:button("Pack", false) error "no"'))
    station:logs "not reloaded"
    local view = state_of(station).view
    assert.same({ "first", "Pack" }, { view.text, view.buttons[1].label })
    harness.script("station.lua", body:format("second", ""))
    view = state_of(station, "second").view
    assert.same({ "Done", 1 }, { view.status.headline, view.counters[1].value })
    harness.script("station.lua", "print 'without' rfid.sleep(1000)")
    station:prints "without"
    assert.equal(404, (client.ask(station, "GET /panel/desk")))
  end)

  it("lets a reloaded top level ask anew, and takes no answer to the old question", function()
    local station = serve(PANEL .. 'while true do print("got", panel:ask_text "Order?") end')
    local old = state_of(station, "Order?").view.question.id
    station:signal("sighup"):logs "reloaded"
    assert.equal(409, act(station, { question = old, value = "A" }))
    local new = state_of(station, "Order?").view.question.id
    assert.equal(409, act(station, { question = new, value = "B", uptime = -10 }))
    assert.equal(200, act(station, { question = new, value = "C" }))
    assert.equal(409, act(station, { question = new, value = "D" }))
    assert.equal("got\tC\tnil\n", station:prints("C"):stop().out)
  end)

  it("has a stand-in, on which overrides, questions and routes keep their rules", function()
    local tests = harness.read "tests/system/fixtures/overrides_test.lua"
    harness.write("station.lua", "")
    harness.tagloom("test", harness.write("a_test.lua", tests)):ends_with(0):prints "7 passed"
  end)

  it("slows guesses at a PIN, and never shows it", function()
    local station = serve(PANEL .. [[
      print(panel:choose("Scrap it?", { "Yes" }, { pin = "90817263", cancel = false }))]])
    local text = client.body_with(station, "/panel/desk/state", "Scrap it?")
    assert.not_matches("90817263", text)
    local id = json.decode(text).view.question.id
    local function try(pin)
      return act(station, { question = id, value = "Yes", pin = pin })
    end
    assert.equal(400, act(station, { question = id, cancel = true }))
    assert.equal(400, act(station, { question = id, value = "No", pin = "90817263" }))
    local guesses = 0
    harness.wait_for(function()
      guesses = guesses + (try "0000" == 403 and 1 or 0)
      return guesses == 3
    end)
    assert.equal(429, try "90817263") -- for 4 s
    station:logs "a wrong PIN was given in_a_row=3"
    assert.equal("", station.out)
  end)
end)
