local bench = require "sim.bench"
local simatic = require "sim.simatic_client"

local POINT, xml, field, target = simatic.POINT, simatic.xml, simatic.field, simatic.target
local all, one, code = simatic.all, simatic.one, simatic.code
local A, B, ABSENT = "AAAA00000000000000000001", "BBBB00000000000000000002", "CCCC"
local WRITE = field(3, 0, 2, "4142")

describe("the SIMATIC simulator", function()
  local sim, client, a, b
  local function open(options)
    sim, client = simatic.open(options)
    a = sim:place(A, { rssi = -50, access_password = "00000001", kill_password = "0000BEEF" })
    b = sim:place(B, { rssi = -70 })
  end
  before_each(function()
    open()
  end)
  after_each(bench.close)

  local function seen(more)
    return all(client:call("readTagIDs", POINT .. (more or "")), "tagID")
  end

  describe("lists", function()
    it("each id at a read point once, with how often it was read", function()
      sim:place(ABSENT, { point = "Readpoint_2" })
      sim:place(B, { new = true })
      local reply = client:call("readTagIDs", POINT .. xml("duration", 3, "unit", "Count"))
      assert.same({ A, B }, all(reply, "tagID"))
      assert.same({ "3", "6" }, all(reply, "inventoried"))
      assert.same({ "3000", "Antenna01" }, { one(reply, "tagPC"), one(reply, "antennaName") })
      assert.equal("100", one(reply, "rSSI"))
      assert.equal(100, client:result("readTagIDs", xml("sourceName", "Dock")))
    end)

    it("thousands of tags in one well-formed reply", function()
      for n = 1, 2500 do
        sim:place(sim:make_id(n))
      end
      local reply = require("rfid.sim.simatic.xml").parse(client:call("readTagIDs", POINT))
      assert.equal(2502, #reply[1][3][1])
    end)

    it("hundredths of a dBm on an RF690R", function()
      open { model = "RF690R" }
      assert.same({ "-5000", "-7000" }, all(client:call("readTagIDs", POINT), "rSSI"))
      assert.equal(4007, client:result("readTagIDs", xml("sourceName", "Dock")))
    end)

    it("no tag on the blacklist, though it can be addressed", function()
      local function edit(how, more)
        assert.equal(0, client:result("editBlacklist", POINT .. xml("blackListCmd", how) .. more))
        return all(client:call("getBlacklist", POINT), "tagID")
      end
      assert.same({ A }, edit("Add", xml("tagID", A:lower())))
      assert.same({ B }, seen())
      assert.same({ A }, all(client:call("writeTagMemory", target(A) .. WRITE), "tagID"))
      assert.same({ B }, all(client:call("getObservedTagIDs", POINT), "tagID"))
      assert.same({ A, B }, edit("Add_obs", ""))
      assert.same({ B }, edit("Del", xml("tagID", A)))
      assert.same({}, edit("Del_all", ""))
    end)

    local filters = {
      { "RssiThreshold", 80, { A } },
      { "RssiDelta", 39, { A } },
      { "RssiDelta", 40, { A, B } },
      { "Power", 0, {} },
    }
    for _, filter in ipairs(filters) do
      it(("what a %s of %d lets through"):format(filter[1], filter[2]), function()
        assert.equal(0, client:result("setParameter", xml("name", filter[1], "value", filter[2])))
        assert.same(filter[3], seen())
      end)
    end
  end)

  describe("acts on", function()
    it("the tag that is named, field by field", function()
      local reply = client:call("writeTagMemory", target(B) .. WRITE .. field(3, 4, 2, "4344"))
      assert.same({ { B }, { "True" } }, { all(reply, "tagID"), all(reply, "success") })
      reply = client:call("readTagMemory", target(B) .. field(3, 0, 6) .. field(1, 2, 2))
      assert.same({ "414200004344", "3000" }, all(reply, "data"))
      assert.equal(0, a.changes)
    end)

    it("every tag when the id is not found, or is left out", function()
      local reply = client:call("writeTagMemory", target(ABSENT) .. WRITE)
      assert.same({ A, B }, all(reply, "tagID"))
      assert.same({ 1, 1 }, { a.changes, b.changes })
      reply = client:call("killTag", POINT .. xml("password", "0000BEEF"))
      assert.same({ 0, { "True", "False" } }, { code(reply), all(reply, "success") })
      assert.same({ B }, seen())
    end)

    it("the others when the named tag has just left", function()
      sim:fault("leave_before")
      assert.same({ B }, all(client:call("writeTagMemory", target(A) .. WRITE), "tagID"))
    end)

    it("no tag when the id is not found, if so set", function()
      open { not_found = "error" }
      assert.equal(161, client:result("writeTagMemory", target(ABSENT) .. WRITE))
      assert.same({ 0, 0 }, { a.changes, b.changes })
    end)

    it("whole words only", function()
      assert.equal(100, client:result("readTagMemory", target(A) .. field(3, 1, 2)))
      assert.equal(100, client:result("readTagMemory", target(A) .. field(3, 0, 3)))
      assert.equal(100, client:result("writeTagMemory", target(A) .. field(3, 0, 4, "4142")))
      assert.equal(225, client:result("readTagMemory", target(A)))
    end)

    it("locks given as ten binary digits", function()
      local function lock(mask, action, password)
        local content = xml("lockMask", mask, "lockAction", action, "password", password)
        return client:result("lockTagBank", target(A) .. content)
      end
      assert.equal(226, lock("3F0", "2A0", "00000001"))
      assert.equal(146, lock("1111110000", "1010100000", "00000002"))
      assert.equal(0, lock("1111110000", "1010100000", "00000001"))
      assert.same({ "locked", "open" }, { a:lock_state("epc"), a:lock_state("user") })
      assert.equal(26, client:result("writeTagID", target(A) .. xml("newID", "1234")))
    end)

    it("one tag's id", function()
      local new_id = xml("newID", "12345678")
      assert.equal(167, client:result("writeTagID", POINT .. new_id))
      assert.equal(161, client:result("writeTagID", target(ABSENT) .. new_id))
      assert.equal(100, client:result("writeTagID", target(B) .. new_id .. xml("idLength", 96)))
      assert.equal("12345678", one(client:call("writeTagID", target(B) .. new_id), "tagID"))
      assert.same({ A, "12345678" }, seen())
    end)

    it("tag fields by their names", function()
      open { tag_fields = { Lot = { offset = 2, length = 2 } } }
      local lot = xml("fieldName", "Lot")
      client:call("writeTagField", target(B) .. xml("tagField", lot .. xml("data", "4142")))
      assert.equal("\0\0AB", b:memory("user"):sub(1, 4))
      assert.equal(
        "4142",
        one(client:call("readTagField", target(B) .. xml("tagField", lot)), "data")
      )
      local unknown = xml("tagField", xml("fieldName", "Other"))
      assert.equal(193, client:result("readTagField", target(B) .. unknown))
    end)

    it("single bytes of a module's tags, which have no banks or passwords", function()
      sim, client = simatic.open { model = "RF186CI" }
      local tag = sim:place(sim:make_id(1), { user_size = 4 })
      assert.equal(0, client:result("writeTagMemory", target(tag.id) .. field(2, 1, 1, "41")))
      assert.equal("\0A\0\0", tag:memory("user"))
      local password = xml("password", "00000001")
      assert.equal(228, client:result("readTagMemory", POINT .. password .. field(3, 0, 1)))
      assert.equal(19, client:result("readTagMemory", target(tag.id) .. field(3, 4, 1)))
      assert.equal(97, client:result("killTag", POINT .. password))
      assert.equal(tag.id, one(client:call("getTagStatus", POINT), "tagID"))
      local reports = table.concat(client.reports)
      assert.same({ "writeTagMemory", "getTagStatus" }, all(reports, "command"))
      assert.equal(3, #all(reports, "ler"))
    end)
  end)

  it("tells of a tag's failure by the result, or by `success` alone", function()
    assert.equal(19, client:result("readTagMemory", target(B) .. field(3, 64, 2)))
    sim:fault("leave_mid_write")
    assert.equal(18, client:result("writeTagMemory", target(B) .. WRITE))
    open { tag_errors = "success" }
    local reply = client:call("readTagMemory", target(B) .. field(3, 64, 2))
    assert.same({ 0, "False" }, { code(reply), one(reply, "success") })
  end)
end)
