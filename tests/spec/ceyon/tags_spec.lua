local bench = require "bench"
local rfid = require "rfid"

local ID, OTHER = "E004010012345678", "E0040100AABBCCDD"

for _, mode in ipairs { "ascii", "binary" } do
  describe("a Ceyon reader in " .. mode, function()
    local function open(options, sim_options)
      options = options or {}
      options.sim = sim_options or {}
      options.sim.mode = mode
      local reader, sim = bench.open("ceyon+sim://", options)
      bench.online(reader)
      return reader, sim
    end

    local function commands_of(sim)
      local names = {}
      sim:on("command", function(command)
        table.insert(names, command.name)
      end)
      return names
    end

    for _, max_length in ipairs { 112, 32 } do
      it(("carries every byte to every address, %d at a time"):format(max_length), function()
        local reader, sim = open(nil, { max_length = max_length })
        local tag, data = sim:place(ID, { user_size = 256 }), ""
        for byte = 255, 0, -1 do
          data = data .. string.char(byte)
        end
        bench.succeeds(reader:write(ID, { data = data }))
        assert.equal(data, tag:memory "user")
        assert.equal(max_length == 32 and 10 or 3, sim:count "write")
        assert.equal("\3\2\1\0", reader:read(ID, { offset = 252, length = 4 }))
        assert.equal("\0", reader:read(ID, { offset = 255, length = 1 }))
        bench.fails("range", reader:read(ID, { offset = 255, length = 255 }))
        bench.fails("range", reader:write(ID, { offset = 255, data = "ab" }))
        bench.fails("unsupported", reader:read(ID, { bank = "tid", length = 1 }))
      end)
    end

    it("knows the end of a small tag", function()
      local reader, sim = open()
      sim:place(ID, { user_size = 28 })
      bench.succeeds(reader:write(ID, { offset = 27, data = "x" }))
      local err = bench.fails("range", reader:write(ID, { offset = 28, data = "x" }))
      assert.matches("does not reach byte 28", err.message)
      assert.equal(1, sim:count "write")
    end)

    it("shortens a read too", function()
      local reader, sim = open(nil, { max_length = 32 })
      sim:place(ID, { user = ("x"):rep(99) .. "y" })
      assert.equal(("x"):rep(99) .. "y", reader:read(ID, { length = 100 }))
    end)

    it("looks at the UID before and after a write, and after reading it back", function()
      local reader, sim = open()
      sim:place(ID)
      local names = commands_of(sim)
      bench.succeeds(reader:write(ID, { data = ("x"):rep(64) }))
      local expected = "ReadUID ReadRFTag ReadUID WriteRFTag ReadUID ReadRFTag ReadUID"
      assert.equal(expected, table.concat(names, " "))
    end)

    for after, max_length in pairs { [0] = 112, [1] = 112, [2] = 32 } do
      it(
        ("names the tag that got write command %d in another's place"):format(after + 1),
        function()
          local reader, sim = open(nil, { max_length = max_length })
          sim:place(ID, { user_size = 256 })
          sim:fault("swap_before", { on = "write", with = OTHER, after = after })
          local err = bench.fails("wrong_tag", reader:write(ID, { data = ("x"):rep(200) }))
          assert.same({ OTHER }, err.tags)
          assert.equal(1, bench.logged("check " .. OTHER))
          assert.equal(after + 1, sim:count "write")
        end
      )
    end

    it("names that tag also when the write's reply is lost", function()
      local reader, sim = open()
      sim:place(ID)
      sim:fault("swap_before", { on = "write", with = OTHER })
      sim:fault("lost_reply", { on = "write" })
      assert.same({ OTHER }, bench.fails("wrong_tag", reader:write(ID, { data = "LOT" })).tags)
    end)

    for what, act in pairs {
      ["no tag"] = function(sim)
        sim:clear()
      end,
      ["a second tag"] = function(sim)
        sim:place(OTHER)
      end,
    } do
      it("is uncertain when it finds " .. what .. " after a write", function()
        local reader, sim = open()
        sim:place(ID)
        sim:on("change", function()
          rfid.spawn(act, sim)
        end)
        bench.fails("uncertain", reader:write(ID, { data = "LOT", verify = false }))
      end)
    end

    it("never returns another tag's data, or takes it for a read-back", function()
      local reader, sim = open()
      sim:place(OTHER, { user = "LOT" })
      sim:clear()
      sim:place(ID)
      sim:fault("swap_before", { on = "read", with = OTHER })
      assert.is_nil(bench.fails("wrong_tag", reader:read(ID, { length = 3 })).tags)
      sim:clear()
      sim:place(ID)
      sim:fault "write_not_stick"
      sim:fault("swap_before", { on = "read", with = OTHER, after = 1 })
      bench.fails("uncertain", reader:write(ID, { data = "LOT" }))
    end)

    it("touches neither of two tags at one antenna, and lets neither depart", function()
      local reader, sim = open()
      local events = bench.listen(reader)
      sim:place(ID)
      events.await("arrive", 1)
      sim:place(OTHER)
      assert.equal(0x19, bench.fails("many_tags", reader:write(ID, { data = "x" })).native)
      bench.fails("many_tags", reader:inventory())
      rfid.sleep(10)
      assert.same({ 0, 1 }, { sim:count "write", #events.story })
      assert.equal(1, bench.logged "cannot scan CH1: several tags")
    end)

    it("takes each code for no tag as an empty field", function()
      for _, code in ipairs { 0x05, 0x16, 0x17 } do
        assert.same({}, open(nil, { no_tag = code }):inventory())
      end
    end)

    it("gives one id whichever end of the UID comes first, unless told otherwise", function()
      for order, id in pairs { auto = ID, reversed = ID, as_sent = "78563412000104E0" } do
        local reader, sim = open({ uid_order = order }, { uid_order = "lsb" })
        sim:place(ID)
        assert.equal(id, reader:inventory()[1].id)
      end
    end)

    for _, scan in ipairs { "verbose", "continuous" } do
      it("follows and writes tags at five channels, scanning " .. scan, function()
        local reader, sim = open { scan = scan, points = { "CH1", "CH2", "CH3", "CH4", "CH5" } }
        local events = bench.listen(reader)
        for channel = 1, 5 do
          local placed = sim:place(sim:make_id(channel), { antenna = channel })
          local tag = events.await("arrive", channel, 2)
          assert.same({ placed.id, "CH" .. channel, channel }, { tag.id, tag.point, tag.antenna })
          bench.succeeds(reader:write(tag, { data = tag.point }))
          assert.equal(tag.point, placed:memory("user"):sub(1, 3))
        end
        local polls = sim:count "inventory"
        rfid.sleep(30)
        assert.equal(scan == "continuous", sim:count "inventory" - polls <= 10)
        assert.equal(5, #events.story)
        sim:clear()
        events.await("depart", 5, 8)
        assert.equal(0, reader:stats().bad_frames)
      end)
    end

    it("reports streamed memory, takes none of it for a UID, and keeps presence", function()
      local reader, sim = open { scan = "continuous" }
      local data = rfid.unhex "E0040103030201A0"
      bench.succeeds(reader:configure { TRC = true, RTA = 2, RTB = 8 })
      sim:place(ID, { user = ".." .. data, point = "CH2" })
      local report = bench.listen(reader, "report").await("report", 1, 2)
      assert.same(
        { reader = reader.name, kind = "TagData", point = "CH2", Channel = 2, Data = data },
        report
      )
      local events = bench.listen(reader, "depart", "arrive")
      rfid.sleep(20)
      assert.same({ { ID }, {} }, { bench.ids(reader:present()), events.story })
      sim:clear()
      events.await("depart", 1, 3)
      sim:place(OTHER)
      assert.equal(OTHER, events.await("arrive", 1, 2).id)
    end)

    for late_replies = 1, 3 do
      it(("takes none of %d late replies for another command's"):format(late_replies), function()
        for delay = 0.3, 7, 0.35 do
          local reader, sim = open { timeout = 60, keepalive = 1000 }
          sim:place(ID, { user = "abcdef" })
          local function ask(command, fields, expected)
            local reply = reader.native[command](fields)
            if reply then assert.same(expected, reply, "delay " .. delay) end
            return reply
          end
          local function ask_all()
            ask("ReadSystemRegister", { Register = "RTB" }, { Value = 0x0F })
            ask("ReadSystemRegister", { Register = "RTA" }, { Value = 0x11 })
            ask("ReadRFTag", { Channel = 1, Address = 0, Length = 1 }, { Data = "a" })
            return ask("ReadRFTag", { Channel = 1, Address = 1, Length = 1 }, { Data = "b" })
          end
          for after = 0, 3 do
            sim:fault("late_reply", { delay = delay, count = late_replies, after = after })
            ask_all()
            ask_all()
            sim:clear_faults()
            rfid.sleep(30)
            assert.is_table(ask_all())
          end
          reader:close()
        end
      end)
    end

    for _, busy in ipairs { "ignore", "refuse" } do
      it(("waits for a reader that is busy, and would %s commands"):format(busy), function()
        local reader, sim = open({ timeout = 20 }, { busy = busy })
        rfid.after(0.5, function()
          sim:drop_link()
        end)
        bench.fails("offline", reader.native.ReadUID { Channel = 1 })
        assert.same({}, reader:inventory())
      end)
    end
  end)
end
