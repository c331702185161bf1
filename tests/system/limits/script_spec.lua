-- The limits on a running script, its files, its log and its trace.
local capped = require "limits.capped"
local harness = require "harness"

after_each(harness.clean_up)

it("a script's file", function()
  local station, script = capped.station "", capped.script ""
  for _, size in ipairs { 16 << 20, (16 << 20) + 1 } do
    harness.replace("station.lua", script .. (" "):rep(size - #script))
    station:logs(size == 16 << 20 and "reloaded" or "station.lua: it is larger than 16 MiB")
  end
  capped.carries_on(station)
end)

-- The script and the bystander's file are two of them.
it("watched files", function()
  for n = 3, 1001 do
    harness.write(n .. ".lua", "")
  end
  local station = capped.station 'for n = 3, 1001 do dofile(n .. ".lua") end'
  station:logs "too many files to watch, so not 1001.lua"
  assert.equal(1, harness.count(capped.carries_on(station).err, "too many files"))
end)

it("a message and a field in the log", function()
  local station = capped.station [[for size = 16 << 10, (16 << 10) + 1 do
    rfid.log.warn(("m"):rep(size), { field = ("f"):rep(size) })
  end]]
  local message, field = ("m"):rep(16 << 10), ("f"):rep(16 << 10)
  station:logs((" %s field=%s\n"):format(message, field))
  capped.carries_on(station:logs((" %s... field=%s...\n"):format(message, field)))
end)

it("computing without waiting", function()
  local station = capped.station "rfid.after(0.1, function()\nwhile true do end end)"
  capped.carries_on(station:logs "station.lua:2: stopped after computing for 2 s")
end)

it("Lua's memory", function()
  local station = capped.station [[rfid.after(0.1, function()
    local held, mebibyte = {}, ("x"):rep(1 << 20)
    for n = 1, 256 do
      held[n] = mebibyte .. n
      if n == 245 then print "nearly full" end
      rfid.sleep(0)
    end
  end)]]
  capped.carries_on(station:prints("nearly full"):logs "not enough memory: Lua may use 256 MiB")
end)

it("a trace's size", function()
  local body = [[
    local dock = rfid.reader("dock", "simatic+sim://")
    dock:info()
    for _ = 1, 64 do
      dock.sim:send((" "):rep(1 << 20))
      rfid.sleep(0.001)
    end
    print(dock:info().model)]]
  local station = capped.station(body, "--trace=site.trace")
  capped.carries_on(station:logs("limit of 64 MiB"):prints "RF680R")
  local file <close> = assert(io.open(harness.path "site.trace"))
  assert.is_true(file:seek("end", -20) <= (64 << 20) - 20)
  assert.matches("ends here.\n$", file:read "a")
end)

it("earlier traces", function()
  capped.station("", "--trace=site.trace"):stop()
  for n = 1, 98 do
    harness.write("site.trace." .. n, "")
  end
  assert.not_matches("warn", capped.station("", "--trace=site.trace"):stop().err)
  capped.carries_on(
    capped.station("", "--trace=site.trace"):logs "no trace is recorded: 99 earlier ones"
  )
end)

it("the data in a journal's entry", function()
  local body = [[
    local dock = rfid.reader("dock", "simatic+sim://")
    local id = dock.sim:place("AAAA", { user_size = 512 }).id
    for size = 256, 257 do assert(dock:write(id, { data = ("\x11"):rep(size) })) end
    print "written"]]
  local station = capped.station(body, "--state-dir=kept")
  capped.carries_on(station:prints "written")
  local out = capped.tagloom("journal", "--state-dir=kept", "--csv"):ends_with(0).out
  local whole, cut = (" %s,"):format(("11"):rep(256)), (" %s...,"):format(("11"):rep(256))
  assert.same({ 1, 1 }, { harness.count(out, whole), harness.count(out, cut) })
end)
