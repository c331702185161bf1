local Random = require "rfid.sim.core.random"
local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local caen = require "sim.caen_client"

local avp, name, source, u16, u32 = caen.avp, caen.name, caen.source, caen.u16, caen.u32
local ID, OTHER = "300833B2DDD9014035050000", "BBBB00000000000000000002"

describe("the CAEN simulator", function()
  local sim, client, address
  before_each(function()
    sim, client, address = caen.open()
  end)
  after_each(bench.close)

  describe("answers the manual's example", function()
    local SOURCE = "0000 000F 00FB 536F757263655F3000"
    local TAG = "0000 0008 000F 000C 0000 0012 0011" .. ID
    local AREA = "0000 0008 0071 0003 0000 0008 004E 0000 0000 0008 0050 0004"
    local SUCCESS = "0000 0008 0002 0000"

    local function exchange(request, reply)
      client:send(caen.bytes(request))
      assert.equal(caen.bytes(reply), client:take(#caen.bytes(reply)))
      assert.is_true(client:is_silent())
    end

    it("of SetProtocol", function()
      exchange(
        "8001 0000 00005358 001C 0000 0008 0001 0074 0000 000A 0054 00000003",
        "0001 0000 00005358 001A 0000 0008 0001 0074" .. SUCCESS
      )
    end)

    it("of InventoryTag", function()
      local long = "0102030405060708091011121314151617181920"
      sim:place(long)
      sim:place(ID)
      assert.equal(0, client:result(0x84, name(0x65, "1970-01-01 00:23:20")))
      local seen = SOURCE
        .. "0000 000B 0022 416E743000 0000 000E 0010 00000578 00000000 0000 0008 0012 0003"
      exchange(
        "8001 0000 00005358 0021 0000 0008 0001 0013" .. SOURCE,
        "0001 0000 00005358 00B6 0000 0008 0001 0013"
          .. (seen .. "0000 0008 000F 0014 0000 001A 0011" .. long)
          .. (seen .. TAG .. SUCCESS)
      )
    end)

    it("of writing and reading", function()
      sim:place(ID, { user = "full" })
      exchange(
        "8001 001A 00005358 005D 0000 0008 0001 0097"
          .. (SOURCE .. TAG .. AREA .. "0000 000A 004D 00000000"),
        "0001 001A 00005358 001A 0000 0008 0001 0097" .. SUCCESS
      )
      exchange(
        "8001 000E 00005358 0053 0000 0008 0001 0096" .. SOURCE .. TAG .. AREA,
        "0001 000E 00005358 0024 0000 0008 0001 0096 0000 000A 004D 00000000" .. SUCCESS
      )
    end)

    it("of SetPower", function()
      exchange(
        "8001 0000 00005358 001C 0000 0008 0001 0064 0000 000A 0096 000003E8",
        "0001 0000 00005358 001A 0000 0008 0001 0064" .. SUCCESS
      )
      assert.equal(30, sim.power)
    end)

    it("of LockTag", function()
      local tag = sim:place(ID, { access_password = "12345678" })
      exchange(
        "8001 0009 00005358 004F 0000 0008 0001 0098"
          .. (SOURCE .. TAG .. "0000 000A 0072 00000C02 0000 000A 0073 12345678"),
        "0001 0009 00005358 001A 0000 0008 0001 0098" .. SUCCESS
      )
      assert.equal("locked", tag:lock_state("user"))
    end)

    it("of a continuous inventory, in the manual's style", function()
      sim, client = caen.open { stream_style = "manual" }
      exchange(
        "8001 0003 00005358 0035 0000 0008 0001 008A"
          .. (SOURCE .. "0000 000A 006A 00000000 0000 000A 006B 00000000"),
        "0001 0003 00005358 001A 0000 0008 0001 008A" .. SUCCESS
      )
      exchange(
        "8001 0002 00005358 0040 0000 0008 0001 0013"
          .. SOURCE
          .. "0000 0008 0050 0000 0000 0007 0011 00 0000 0008 004E 0000 0000 0008 0067 0006",
        "0001 0002 00005358 0000 0000 0008 0001 0013" .. SUCCESS
      )
      sim:place(ID)
      assert.same({ ID }, client:stream_part(1).ids)
      exchange("AB", "")
      assert.equal(0, client:result(0x73))
    end)
  end)

  describe("reads commands", function()
    it("that are split, joined, or among noise", function()
      local frame = caen.frame(0x73)
      client:send("\xAB\x80\x80\x01junk" .. frame)
      for position = 1, #frame do
        client:send(frame:sub(position, position))
        background.sleep(0.01)
      end
      assert.same({ 0, 0 }, { client:message().result, client:message().result })
    end)

    it("but drops one with a long gap in it", function()
      local frame = caen.frame(0x73)
      client:send(frame:sub(1, 12))
      background.sleep(1)
      client:send(frame:sub(13))
      assert.is_true(client:is_silent())
    end)

    it("strictly", function()
      assert.equal(127, client:result(0x6E))
      assert.equal(200, client:result(0x64))
      assert.equal(200, client:result(0x64, u16(0x96, 100)))
      assert.equal(200, client:result(0x73, u16(0x50, 1)))
      assert.equal(200, client:result(0x73, "\0\0\0\3\0\0"))
      assert.equal(200, client:result(0x9A, avp(0xFB, "Source_0")))
      assert.equal(200, client:result(0x9A, source(4)))
      assert.equal(200, client:result(0x5F, name(0x22, "Ant1") .. source()))
    end)

    it("and answers every one, however it is damaged", function()
      local random = Random.new(1)
      local data = avp(0x4D, "AABB") .. u32(0x73, 0)
      local samples = {
        caen.frame(0x97, caen.target(ID) .. caen.area(1, 2, 4) .. data),
        caen.frame(0xB1, caen.target(ID) .. caen.area(3, 0, 2) .. data),
        caen.frame(0x96, caen.target(ID) .. caen.area(3, 0, 4)),
        caen.frame(0x13, source() .. u16(0x50, 8) .. avp(0x11, "0") .. u16(0x4E, 0)),
        caen.frame(0x8A, source() .. u32(0x6A, 1) .. u32(0x6B, 1)),
        caen.frame(0x84, name(0x65, "2024-02-29 12:00:00")),
      }
      for _ = 1, 1500 do
        sim:place(ID)
        local frame = samples[random:integer(1, #samples)]
        local position = random:integer(11, #frame)
        client:send(frame:sub(1, position - 1) .. random:bytes(1) .. frame:sub(position + 1))
        assert.is_number(client:message().result)
      end
    end)
  end)

  describe("keeps", function()
    it("its radio settings, within their ranges", function()
      local settings = {
        {
          set = 0x64,
          get = 0x73,
          with = u32,
          code = 0x96,
          reply = 0x52,
          top = 2000,
          refusal = 183,
        },
        { set = 0x74, get = 0x79, with = u32, code = 0x54, top = 3 },
        { set = 0x9B, get = 0x9C, with = u16, code = 0x75, top = 15 },
        { set = 0xA3, get = 0xA4, with = u16, code = 0x78, top = 9 },
      }
      for _, it in ipairs(settings) do
        assert.equal(0, client:result(it.set, it.with(it.code, it.top - 1)))
        assert.equal(it.refusal or 200, client:result(it.set, it.with(it.code, it.top + 1)))
        assert.equal(it.top - 1, client:get(it.get, it.reply or it.code))
      end
      assert.equal(0, client:result(0x9F, u16(0x57, 1)))
      assert.equal(1, client:get(0xA0, 0x57))
    end)

    it("its identity and ports", function()
      sim, client = caen.open { antennas = 2, regulation = 2 }
      assert.matches("^%w+ %w+%z$", caen.bytes(client:call(0x9E).values[0x76][1]))
      assert.matches("^[%d.]+%z$", caen.bytes(client:call(0x7C).values[0x5C][1]))
      assert.same({ 2, 6 }, { client:get(0xA2, 0x77), client:get(0x81, 0x51) })
      assert.equal(0, client:get(0x76, 0x56, name(0x22, "Ant1")))
      assert.equal(2, client:get(0x76, 0x56, name(0x22, "Ant2")))
      assert.equal(0, client:result(0x80, u16(0x5F, 1)))
      local line = u32(0x61, 8) .. u32(0x62, 1) .. u32(0x63, 0) .. u32(0x64, 0)
      assert.equal(0, client:result(0x83, u32(0x60, 115200) .. line))
      assert.equal(200, client:result(0x83, u32(0x60, 12345) .. line))
      assert.equal(200, client:result(0x84, name(0x65, "2023-02-29 00:00:00")))
    end)

    it("each source's read points and configuration", function()
      local ant1 = name(0x22, "Ant1")
      sim:place(ID, { point = "Ant1" })
      assert.same({}, client:call(0x13, source(0)).ids)
      assert.equal(0, client:result(0x5F, source(0) .. ant1))
      assert.equal(1, client:get(0x78, 0x57, ant1 .. source(0)))
      assert.same({ ID }, client:call(0x13, source(0)).ids)
      assert.equal(0, client:result(0x60, source(1) .. ant1))
      assert.equal(202, client:result(0x9A, source(1)))
      assert.equal(200, client:result(0x8A, source(1) .. u32(0x6A, 4) .. u32(0x6B, 4)))
      assert.equal(0, client:result(0x8A, source(1) .. u32(0x6A, 0) .. u32(0x6B, 9)))
      assert.equal(9, client:get(0x8B, 0x6B, source(1) .. u32(0x6A, 0)))
      assert.equal(1, client:get(0x8B, 0x6B, source(0) .. u32(0x6A, 0)))
    end)

    it("four lines, and drives only those that are outputs", function()
      local changes = {}
      sim:on("output", function(change)
        changes[#changes + 1] = change
      end)
      client:call(0x87, u32(0x69, 0xF))
      assert.same({ false, false, false, false }, sim:outputs())
      client:call(0x88, u32(0x69, 0x6))
      client:call(0x87, u32(0x69, 0x3))
      sim:set_input(3, true)
      sim:set_input(4, true)
      assert.equal(0xA, client:get(0x86, 0x69))
      assert.same({ { number = 2, on = true } }, changes)
      client:call(0x88, u32(0x69, 0))
      assert.is_false(sim:output(2))
    end)
  end)

  describe("takes an inventory", function()
    it("of an empty field", function()
      assert.equal(0, client:result(0x13))
      assert.equal(202, select(2, caen.open { empty_result = 202 }):result(0x13))
    end)

    it("with the extras that are flagged", function()
      sim:place(ID, { rssi = -61.5, tid = "E2801105", xpc = 0x0080 })
      local reply = client:call(0x13, u16(0x67, 0x159))
      assert.same({ 0x01, 0x11, 0x7A, 0x50, 0x4D, 0x7C, 0x7D, 0x02 }, reply.types)
      local values = reply.values
      assert.same(
        { "FD99", "E2801105", "00800000", "3200" },
        { values[0x7A][1], values[0x4D][1], values[0x7C][1], values[0x7D][1] }
      )
    end)

    it("through a filter", function()
      sim:place(ID)
      sim:place(OTHER, { user = "K" })
      local function filter(bank, mask, bit)
        return client:call(0x13, bank .. u16(0x50, 8) .. avp(0x11, mask) .. u16(0x4E, bit)).ids
      end
      assert.same({ ID }, filter("", "\x08", 8))
      assert.same({ ID }, filter(u16(0x71, 1), "\x08", 40))
      assert.same({ OTHER }, filter(u16(0x71, 3), "K", 0))
    end)

    it("that sees no Gen2 tag under another protocol", function()
      sim:place(ID)
      client:call(0x74, u32(0x54, 0))
      assert.same({}, client:call(0x13).ids)
    end)

    it("as a stream of so many rounds", function()
      sim:place(ID)
      assert.equal(200, client:result(0x13, u16(0x67, 4)))
      assert.equal(caen.bytes "0001 0007 00005358 0000 0000000800010013", client:start_stream(3))
      local part = client:stream_part()
      assert.same({ { ID, ID, ID }, 0 }, { part.ids, part.result })
      assert.equal(0, client:result(0x73))
    end)

    it("that heeds nothing but the abort byte, and may send tags after it", function()
      client:start_stream(0)
      client:send(caen.frame(0x64, u32(0x96, 0xAB)))
      assert.is_true(client:is_silent())
      sim:place(ID)
      client:send("\xAB")
      local part = client:stream_part()
      assert.same({ { ID }, 0 }, { part.ids, part.result })
      assert.equal(200, client:get(0x73, 0x52))
    end)

    it("that outlives its client", function()
      sim:place(ID)
      client:start_stream(0)
      client:close()
      background.sleep(1)
      client = caen.connect(address)
      assert.same({ ID, ID }, client:stream_part(2).ids)
      client:send("\xAB")
      assert.equal(0, client:stream_part().result)
    end)

    it("that waits for its trigger", function()
      sim:place(ID)
      client:start_stream(1, 0x20)
      assert.is_true(client:is_silent())
      sim:set_input(1, true)
      assert.same({ ID }, client:stream_part().ids)
    end)
  end)

  describe("acts on", function()
    it("the first tag whose id starts as asked", function()
      local longer, exact = sim:place(ID .. "FFFF"), sim:place(ID)
      assert.equal(0, client:write(ID, 3, 0, "AB"))
      assert.same({ 1, 0 }, { longer.changes, exact.changes })
    end)

    it("a tag that a mask picks", function()
      sim:place(ID)
      sim:place(OTHER, { tid = "E2001234", user = "OK" })
      local mask = u16(0x71, 2) .. u16(0x4E, 16) .. u16(0x0F, 16) .. avp(0x11, "\x12\x34")
      assert.same({ "4F4B" }, client:call(0x96, mask .. caen.area(3, 0, 2)).values[0x4D])
    end)

    it("whichever tag answers ProgramID", function()
      local first, second = sim:place(ID), sim:place(OTHER)
      assert.equal(0, client:result(0x95, caen.target("CAFE0001") .. u16(0x74, 0x1A1)))
      assert.same({ "CAFE0001", 0x11A1, OTHER }, { first.id, first:pc(), second.id })
      assert.equal(1, sim:count("write_id"))
    end)

    it("no tag that objects", function()
      local tag = sim:place(ID, { access_password = "00000001", locks = { user = "locked" } })
      assert.equal(202, client:write(OTHER, 3, 0, "AB"))
      assert.equal(209, client:write(ID, 3, 0, "AB"))
      assert.equal(203, client:write(ID, 3, 0, "AB", u32(0x73, 2)))
      assert.equal(205, client:write(ID, 3, 64, "AB", u32(0x73, 1)))
      assert.equal(200, client:write(ID, 3, 1, "AB"))
      assert.equal(200, client:write(ID, 3, 0, ("A"):rep(130)))
      assert.equal(204, client:result(0x96, caen.target(ID) .. caen.area(3, 0, 2) .. u32(0x73, 2)))
      assert.equal(200, client:result(0x98, caen.target(ID) .. u32(0x72, 0xC00)))
      assert.equal(213, client:result(0x99, caen.target(ID) .. u32(0x73, 0)))
      assert.equal(0, tag.changes)
    end)

    it("a tag's blocks, and its life", function()
      sim:place(ID, { kill_password = "0000BEEF" })
      local blocks = caen.target(ID) .. caen.area(3, 0, 1)
      assert.equal(0, client:result(0xB1, blocks .. avp(0x4D, "\x80\0")))
      assert.same({ "8000" }, client:call(0xB2, blocks).values[0x4D])
      assert.equal(209, client:write(ID, 3, 0, "AB"))
      assert.equal(0, client:result(0x99, caen.target(ID) .. u32(0x73, 0xBEEF)))
      assert.same({}, client:call(0x13).ids)
    end)
  end)
end)
