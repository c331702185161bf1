local bench = require "bench"
local rfid = require "rfid"

describe("a tag that stayed through a reconnect", function()
  it("arrives again after inventories have missed it, although no report says so", function()
    local reader, sim = bench.open "simatic+sim://"
    reader:on("arrive", function() end)
    local stayer = sim:place(sim:make_id(1))
    rfid.sleep(2)
    sim:drop_link()
    rfid.sleep(3)
    sim:place(sim:make_id(2)) -- its report shows that the reader reports
    rfid.sleep(3)
    local function blacklist(command)
      local fields = { sourceName = "Readpoint_1", blackListCmd = command, tagID = { stayer.id } }
      assert(reader.native.editBlacklist(fields))
    end
    sim:fault("lost_reply", { on = "report", rate = 1 })
    blacklist "Add"
    rfid.sleep(3)
    assert.equal(1, #reader:present())
    blacklist "Del"
    rfid.sleep(6)
    assert.equal(2, #reader:present())
  end)
end)
