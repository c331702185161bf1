local harness = require "harness"
local open_browser = require "browser"

local HOSTILE = "<img src=x onerror=document.title='run'>"
local TRAY = 'sim:place "C00000000000000000000001" '
local HOUSING = 'sim:place("3074257BF7194E4000001A85", { rssi = -48 }) '
local SEAL = 'sim:place "A20000000000000000000001" '

describe("the status page", function()
  after_each(harness.clean_up)

  it("follows a kit, a reader and its own connection, and keeps names as text", function()
    harness.write("kits.csv", ("kit,part,prefix\npump,housing,30\npump,%s,A2\n"):format(HOSTILE))
    local sim = harness.simulator("caen", { scenario = TRAY .. HOUSING })
    local body = ([[local bench = rfid.reader("<b>bench", %q)
      local kit = require "rfid.kit"
      kit.station(bench, { list = "kits.csv", carrier = "C0", wait = 600 })]]):format(sim.url)
    local station = harness.run(body, "--http", "0"):logs "the status page is at"
    local url = station.err:match "http://%S+"
    local page = open_browser(url)

    page:shows(".verdict", "CHECKING")
    page:shows(".parts", HOSTILE .. "\n0 of 1")
    page:shows(".reader h2", "<b>bench")
    assert.equal(0, page:evaluate "document.querySelectorAll('img, h2 b').length")

    page:shows(".tags", "sgtin:0614141.812345.6789")
    page:evaluate "document.querySelector('[data-key*=\"3074\"]').click()"
    page:shows(".reader", "Signal of 3074257BF7194E4000001A85")
    harness.script("scenario.lua", SEAL)
    page:shows(".verdict", "✓ PASS")
    page:shows(".parts", HOSTILE .. "\n1 of 1")
    assert.matches("^M.*L", page:evaluate "document.querySelector('.plot path').getAttribute('d')")

    for _, width in ipairs { 360, 1920 } do
      page:resize(width, 900)
      assert.is_true(page:evaluate "document.documentElement.scrollWidth" <= width)
    end

    station:signal "sigstop"
    page:shows("body", "No connection")
    local stale = page:evaluate "document.body.innerText"
    station:signal "sigcont"
    assert.not_matches("PASS", stale)
    page:shows(".reader", "Online")

    harness.script("station.lua", "\n\nif then")
    page:shows(".problem", "station.lua:3:")
    sim:stop()
    page:shows(".verdict", "OFFLINE")
    page:shows(".reader", "✕ Offline")
    assert.not_matches("PASS", page:evaluate "document.body.innerText")

    assert.not_equal("run", page:evaluate "document.title")
    assert.is_true(#page.requests > 5)
    for _, asked in ipairs(page.requests) do
      assert(asked:find(url, 1, true) == 1 or asked:find "^data:", asked)
    end
  end)
end)
