local epcis = require "rfid.epcis"

local SGTIN, SGTIN_URI = "3074257BF7194E4000001A85", "urn:epc:id:sgtin:0614141.812345.6789"
local SSCC, SSCC_URI = "3174257BF4499602D2000000", "urn:epc:id:sscc:0614141.1234567890"

describe("epcis", function()
  it("names each thing once, and takes the time of the last read", function()
    local event = epcis.object_event {
      { id = SGTIN, time = 1767600000.9996 },
      SGTIN:lower(),
      "urn:epc:tag:sgtin-96:3.0614141.812345.6789",
      "e0:04:01:02",
      { id = "C1D2", pc = 0x09A1, time = 5 },
      { id = "" },
      "https://id.example/8004/1",
    }
    local raw = { "urn:epc:raw:32.xE0040102", "urn:epc:raw:16.xA1.xC1D2" }
    assert.same({ SGTIN_URI, raw[1], raw[2], "https://id.example/8004/1" }, event.epcList)
    assert.same({ "2026-01-05T08:00:01.000Z", "OBSERVE" }, { event.eventTime, event.action })
  end)

  it("puts each option in its field", function()
    local event = epcis.aggregation_event({ id = SSCC }, { SGTIN, SSCC }, {
      biz_step = "urn:epcglobal:cbv:bizstep:packing",
      disposition = "in_progress",
      read_point = "urn:a:1",
      biz_location = "urn:a:2",
      biz_transactions = { po = "urn:a:3" },
      time = 0.25,
      id = "urn:a:4",
    })
    event.eventTimeZoneOffset, event["@context"] = nil, nil
    assert.same({
      type = "AggregationEvent",
      action = "ADD",
      parentID = SSCC_URI,
      childEPCs = { SGTIN_URI },
      bizStep = "packing",
      disposition = "in_progress",
      readPoint = { id = "urn:a:1" },
      bizLocation = { id = "urn:a:2" },
      bizTransactionList = { { type = "po", bizTransaction = "urn:a:3" } },
      eventTime = "1970-01-01T00:00:00.250Z",
      eventID = "urn:a:4",
    }, event)
  end)

  it("gives each event a UUID of its own, however math.random is seeded", function()
    local seen = {}
    for _ = 1, 50 do
      math.randomseed(1)
      local id = epcis.object_event(SGTIN).eventID
      assert.matches("^urn:uuid:%x+%-%x%x%x%x%-4%x%x%x%-[89ab]%x%x%x%-%x+$", id)
      assert.equal(45, #id)
      assert.is_nil(seen[id])
      seen[id] = true
    end
  end)

  it("moves the context to the document, unless the event has one of its own", function()
    local plain, extended = epcis.object_event(SGTIN), epcis.object_event(SSCC)
    table.insert(extended["@context"], { acme = "https://acme.example/" })
    local document = epcis.document { plain, extended }
    assert.same(plain["@context"], document["@context"])
    assert.is_nil(document.epcisBody.eventList[1]["@context"])
    assert.same(extended, document.epcisBody.eventList[2])
  end)

  it("fails with no_tag when nothing was read", function()
    assert.equal("no_tag", select(2, epcis.object_event {}).code)
    assert.equal("no_tag", select(2, epcis.aggregation_event(SSCC, { SSCC })).code)
    assert.equal("no_tag", select(2, epcis.aggregation_event({ id = "" }, SGTIN)).code)
  end)

  it("raises for a mistake", function()
    for _, case in ipairs {
      { 'did you mean "receiving"', SGTIN, { biz_step = "recieving" } },
      { "disposition: unknown word", SGTIN, { disposition = "urn:epcglobal:cbv:bizstep:packing" } },
      { "read_point must be a URI", SGTIN, { read_point = "dock 1" } },
      { "id must be a URI", SGTIN, { id = "http://a:b/" } },
      { "po must be a URI", SGTIN, { biz_transactions = { po = "urn:a:100%" } } },
      { "time must be", SGTIN, { time = 1767600000000 } },
      { "tags[2] must be a tag, an id or a URI", { SGTIN, "pump" } },
      { "tags[1] must be a tag", "urn:epc:tag:sgtin-96:3" },
      { "tags is missing" },
    } do
      assert.matches(case[1], select(2, pcall(epcis.object_event, case[2], case[3])), 1, true)
    end
    assert.matches("must be an event", select(2, pcall(epcis.document, { SGTIN })))
  end)
end)
