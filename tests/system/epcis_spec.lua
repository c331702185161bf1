-- rfid.epcis against GS1's own schema.
local harness = require "harness"
local uv = require "luv"

local VECTORS = os.getenv "TAGLOOM_VECTORS"
local PRELUDE = [[local epcis, json = require "rfid.epcis", require "rfid.json"
  local SGTIN, SSCC = "3074257BF7194E4000001A85", "3174257BF4499602D2000000"
  local function show(value) print(json.encode(value)) end ]]

local function verdicts_on(body)
  local lines = harness.run(PRELUDE .. body):ends_with(0).out
  local validate = uv.cwd() .. "/tests/system/fixtures/validate.py"
  local schema = uv.fs_realpath(VECTORS .. "/EPCIS-JSON-Schema.json")
  local arguments = { validate, schema, harness.write("lines.json", lines) }
  return harness.spawn("/usr/bin/python3", arguments):ends_with(0).out
end

describe("EPCIS", function()
  after_each(harness.clean_up)

  it("has the local offset of the event's own time", function()
    local body = [[for _, time in ipairs { 1767600000, 1783000000 } do
      print(epcis.object_event(SGTIN, { time = time }).eventTimeZoneOffset) end]]
    local script = harness.script("station.lua", PRELUDE .. body)
    local arguments = { "TZ=NST3:30NDT,M3.2.0,M11.1.0", harness.TAGLOOM, "run", script }
    assert.equal("-03:30\n-02:30\n", harness.spawn("env", arguments):ends_with(0).out)
  end)

  local with_schema = VECTORS and it or pending

  with_schema("validates, alone and in documents (needs TAGLOOM_VECTORS)", function()
    local verdicts = verdicts_on [=[
      local reader = rfid.reader("dock", "caen+sim://")
      for _, id in ipairs { SGTIN, SSCC, "E2001234" } do reader.sim:place(id) end
      local tags, events = reader:inventory(), {}
      table.insert(tags, "urn:epc:tag:sgtin-198:3.0614141.812345.a%2Fb%22!'*")
      table.insert(tags, { id = "C1D2", pc = 0x09A1 })
      for _, action in ipairs { "OBSERVE", "ADD", "DELETE" } do
        local options = { action = action, read_point = "urn:epc:id:sgln:0614141.07346.1234",
          biz_location = "https://id.example:8443/414/1?a=b#c", biz_step = "urn:example:washing",
          biz_transactions = { ["urn:example:kanban"] = "urn:example:7" } }
        table.insert(events, epcis.object_event(tags, options))
        table.insert(events, epcis.aggregation_event(SSCC, tags, options))
      end
      table.insert(events, epcis.aggregation_event(SSCC, {}, { action = "DELETE" }))
      for _, event in ipairs(events) do show(event) end
      local cbv = require "rfid.epcis.cbv"
      for index, step in ipairs(cbv.bizstep) do
        local orders = cbv.btt[index] and { [cbv.btt[index]] = "urn:example:1" }
        table.insert(events, epcis.object_event(SGTIN, { biz_step = step,
          disposition = cbv.disp[index], biz_transactions = orders }))
      end
      show(epcis.document(events)); show(epcis.document(events[1])); show(epcis.document {})]=]
    assert.equal(("valid\n"):rep(10), verdicts)
  end)

  with_schema("is refused by that validator when broken (needs TAGLOOM_VECTORS)", function()
    local verdicts = verdicts_on [[
      for field, value in pairs { action = "SEE", eventTime = "noon", eventTimeZoneOffset = "+0100",
        bizStep = "recieving", childEPCs = {}, parentID = SSCC, colour = "red" } do
        local event = epcis.aggregation_event(SSCC, SGTIN)
        event[field] = value
        show(event); show(epcis.document { event })
      end]]
    assert.equal(14, harness.count(verdicts, "invalid: "), verdicts)
  end)
end)
