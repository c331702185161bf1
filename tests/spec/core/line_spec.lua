local bench = require "bench"
local rfid = require "rfid"

local EPC = "999908290000000000000004"

local function hearing(query, ...)
  local reader, sim = bench.open("line+sim://?" .. query)
  local events = bench.listen(reader, "read")
  bench.online(reader)
  rfid.sleep(0.1)
  sim:send(table.concat { ... })
  rfid.sleep(0.1)
  return events.read, reader:stats().bad_frames
end

describe("line://", function()
  for _, case in ipairs {
    { "", "3008a1b2\r\n", { id = "3008A1B2" } },
    { "", " 0x3008A1B2 \r", { id = "3008A1B2" } },
    { "", "30 08 A1 B2 FF\n", { id = "3008A1B2FF" } },
    { "decimal", "0012345678\n", { id = "00BC614E" } },
    { "decimal&id_bytes=5", "255\n", { id = "00000000FF" } },
    { "decimal", "18446744073709551616\n", { id = "010000000000000000" } },
    {
      "columns=antenna,id,skip,rssi",
      "7," .. EPC .. ",1528935354368790,-51\r\n",
      { id = EPC, antenna = 7, rssi = -51 },
    },
    {
      "columns=id,tid,signal&separator=%09",
      EPC .. "\tE2801100\t80\t\n",
      { id = EPC, tid = "E2801100", signal = 80 },
    },
    {
      "json",
      '{"antennaPort":7,"epc":"' .. EPC .. '","peakRssi":-51,"isHeartBeat":false}\n',
      { id = EPC, antenna = 7, rssi = -51 },
    },
    { "json=id:uid,rssi:level&decimal", '{"uid":258,"level":null}\n', { id = "00000102" } },
  } do
    it(("takes %q with ?%s"):format(case[2], case[1]), function()
      local reads, bad = hearing(case[1], case[2])
      assert.same({ 1, 0 }, { #reads, bad })
      local tag = reads[1]
      assert.same(
        case[3],
        { id = tag.id, tid = tag.tid, antenna = tag.antenna, rssi = tag.rssi, signal = tag.signal }
      )
    end)
  end

  for query, lines in pairs {
    [""] = {
      "3008A1B",
      "READY",
      "12:30:45",
      "1,3008",
      "30 0 8A1",
      "AB",
      "30\00008",
      ("AB"):rep(65),
      ("A"):rep(5000),
    },
    id_bytes = { "3008" },
    decimal = { "12AB", "-5", "1.5", ("9"):rep(200) },
    ["columns=antenna,id,rssi"] = {
      "1,3008",
      "1,3008,-50,9",
      "x,3008,-50",
      "0,3008,-50",
      "1,3008,",
      "1,,-50",
    },
    json = { "3008", "[]", '{"epc":3008}', '{"epc":"3008"', '{"epc":"3008","peakRssi":"high"}' },
  } do
    it("counts what does not fit ?" .. query, function()
      local reads, bad = hearing(query:gsub("id_bytes", "%0=4"), table.concat(lines, "\n"), "\n")
      assert.same({ 0, #lines }, { #reads, bad })
    end)
  end

  it("ignores Speedway Connect's heartbeats", function()
    local reads, bad = hearing("json", '{"epc":"********","isHeartBeat":true}\n')
    assert.same({ 0, 0 }, { #reads, bad })
  end)

  it("lets a tag depart on a silent link, however often the script looks", function()
    local reader, sim = bench.open("line+sim://", { depart_after = 3 })
    local events = bench.listen(reader)
    bench.online(reader)
    rfid.sleep(1)
    sim:send "3008A1B2\n"
    local began = rfid.uptime()
    events.await("arrive", 1)
    assert.same({ "3008A1B2" }, bench.ids(reader:inventory()))
    bench.wait_for(function()
      return reader:inventory() and events.depart[1]
    end)
    assert.near(3, rfid.uptime() - began, 0.3)
    bench.fails("unsupported", reader:read("3008A1B2", { length = 2 }))
  end)

  for _, query in ipairs { "decimal&id_bytes=5", "json", "columns=skip,rssi,id,antenna" } do
    it("understands its simulator with ?" .. query, function()
      local reader, sim = bench.open("line+sim://?" .. query)
      sim:place "01020304FF"
      assert.equal("01020304FF", bench.listen(reader).await("arrive", 1).id)
      assert.equal(not query:find "decimal", reader:can "rssi")
    end)
  end

  it("refuses options that contradict each other", function()
    bench.raises("not both", rfid.reader, "r", "line+sim://?json&columns=id")
    bench.raises('must be "id"', rfid.reader, "r", "line+sim://?columns=rssi")
    bench.raises("not replayed", rfid.reader, "r", "line+replay://site.trace")
  end)
end)
