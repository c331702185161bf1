-- rfid.scanner on its stand-in. tests/system/stream_spec.lua has it on a real socket.
local Screen = require "rfid.panel.screen"
local bench = require "bench"
local panels = require "rfid.panel"
local scanner = require "rfid.scanner"

local GTIN = "09506000134352"
local count = 0

-- `scanned(code)` gives the event, without the scanner's name.
local function open(options)
  count = count + 1
  local device = scanner.open("gun" .. count, "tcp+sim://", options)
  finally(function()
    device:close()
  end)
  local events = bench.listen(device, "scan")
  bench.online(device)
  local function scanned(code)
    local number = #events.scan + 1
    device.sim:scan(code)
    local scan = events.await("scan", number)
    assert.equal(device.name, scan.reader)
    scan.reader = nil
    return scan
  end
  return scanned, device, events
end

describe("a scanner", function()
  it("takes each form of GS1 code apart", function()
    local scanned, values = open(), { ["01"] = GTIN, ["10"] = "A1", ["21"] = "7" }
    local plain = "01" .. GTIN .. "10A1\029217"
    assert.same({ text = plain, symbology = "]d2", gs1 = values }, scanned("]d2" .. plain))
    assert.same({ text = plain, gs1 = values }, scanned(plain))
    assert.same(values, scanned("(01)" .. GTIN .. "(10)A1(21)7").gs1)
    assert.same(values, scanned("https://id.gs1.org/01/" .. GTIN .. "/10/A1/21/7").gs1)
    assert.same({ ["01"] = GTIN }, scanned("]E09506000134352").gs1)
    assert.same({ ["01"] = "00614141123452" }, scanned("614141123452").gs1)
  end)

  it("passes any other code on as text", function()
    local scanned = open()
    assert.same({ text = "A-17" }, scanned "A-17")
    assert.same({ text = "20260017", symbology = "]C0" }, scanned "]C020260017")
  end)

  it("gives a damaged code an error and no values", function()
    local scan = open() "9506000134353"
    assert.same({ "9506000134353", "failed" }, { scan.text, scan.err.code, scan.gs1 })
  end)

  it("reads no GS1 if it is told so", function()
    assert.same({ text = "9506000134353" }, open { gs1 = false } "9506000134353")
  end)

  it("gives no part of a code that a lost link has cut short", function()
    local _, device, events = open()
    device.sim:send "A-1"
    bench.wait_for(function()
      return device:stats().bytes_received == 3
    end)
    device.sim:unplug()
    local scan = events.await("scan", 1)
    assert.same({ "", "protocol" }, { scan.text, scan.err.code })
  end)

  it("takes another framing, and can be triggered", function()
    local scanned, device, events = open { framing = { start = "\2", stop = "\3" } }
    assert.equal("two\r\nlines", scanned("two\r\nlines").text)
    device.sim:answer("LON\r", "\2A-17\3")
    assert(device:send "LON\r")
    assert.equal("A-17", events.await("scan", 2).text)
  end)
end)

describe("a panel's scan", function()
  it("says what a scanner's says", function()
    local events = bench.listen(panels.new "scanned", "scan")
    Screen.all().scanned:scan "]E09506000134352"
    Screen.all().scanned:scan "]E09506000134353"
    local sound, damaged = events.await("scan", 1), events.await("scan", 2)
    assert.same({ "9506000134352", "]E0", GTIN }, { sound.text, sound.symbology, sound.gs1["01"] })
    assert.same({ "failed" }, { damaged.err.code, damaged.gs1 })
  end)
end)
