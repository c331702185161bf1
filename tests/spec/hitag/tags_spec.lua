local bench = require "bench"
local rfid = require "rfid"

local ID, OTHER = "311E4572", "99999972"
local HITAG_1 = { chip = "hitag-1" }

local function with_tag(tag_options, options)
  local reader, sim = bench.open("hitag+sim://", options)
  bench.online(reader)
  return reader, sim, sim:place(ID, tag_options)
end

local function raw(offset, hex)
  return { bank = "raw", offset = offset, data = rfid.unhex(hex), permanent = true }
end

local function lock(reader, first, last)
  return reader:lock(ID, { pages = { first, last }, permanent = true })
end

local function range(first, last)
  local list = {}
  for page = first, last do
    list[#list + 1] = page
  end
  return list
end

describe("memory", function()
  it("of a Hitag 1 is read and written at any alignment, across blocks", function()
    local reader, _, tag = with_tag(HITAG_1)
    local expected = tag:memory "user"
    math.randomseed(4)
    for round = 1, 200 do
      local offset = math.random(0, 127)
      local data = ("%d,"):format(round):rep(64):sub(1, math.random(128 - offset))
      bench.succeeds(reader:write(ID, { offset = offset, data = data }))
      expected = expected:sub(1, offset) .. data .. expected:sub(offset + #data + 1)
      assert.equal(expected, tag:memory "user")
      assert.equal(data, reader:read(ID, { offset = offset, length = #data }))
    end
  end)

  it("takes no more frames than it needs", function()
    for chip, frames in pairs { ["hitag-s"] = 2 + 16 + 16, ["hitag-1"] = 2 + 4 + 4 } do
      local reader = with_tag({ chip = chip }, { tag = chip })
      local before = reader:stats().commands
      bench.succeeds(reader:write(ID, { data = ("x"):rep(64) }))
      assert.equal(frames, reader:stats().commands - before)
    end
    local reader, sim = with_tag(HITAG_1)
    bench.succeeds(reader:write(ID, { offset = 12, data = ("x"):rep(40) }))
    assert.same({ 2, 2 }, { sim:count "Hitag1_WriteBlock", sim:count "Hitag1_WritePage" })
  end)

  it("ends where the chip does", function()
    local reader, sim, tag = with_tag { pages = 8 }
    bench.succeeds(reader:write(ID, { data = ("x"):rep(16) }))
    bench.fails("range", reader:write(ID, { data = ("y"):rep(17) }))
    assert.equal(tag:memory "raw", reader:read(ID, { bank = "raw", length = 32 }))
    bench.fails("range", reader:read(ID, { bank = "raw", length = 33 }))
    bench.fails("unsupported", reader:read(ID, { bank = "tid", length = 4 }))
    sim:clear()
    sim:place(OTHER, { pages = 1 })
    bench.fails("unsupported", reader:read(OTHER, { length = 1 }))
    assert.equal(rfid.unhex(OTHER), reader:read(OTHER, { bank = "raw", length = 4 }))
  end)

  it("is not on an EM4100", function()
    local reader, sim = with_tag()
    local id = sim:place("010FC34E30").id
    bench.fails("unsupported", reader:read(id, { length = 1 }))
    bench.fails("unsupported", reader:write(id, { data = "x" }))
    bench.fails("unsupported", reader:lock(id, { pages = 1, permanent = true }))
    assert.same({ "em4100", 0 }, { reader:tag_info(id).chip, reader:tag_info(id).size })
  end)

  it("is left alone when a write spans a locked page", function()
    local reader, _, tag = with_tag { config = "CA0020AA" }
    local err = bench.fails("locked", reader:write(ID, { data = ("x"):rep(17) }))
    assert.matches("page 8 ", err.message)
    bench.fails("locked", reader:write(ID, raw(0, "01")))
    assert.equal(0, tag.changes)
    assert.equal(17, #reader:read(ID, { length = 17 }))
  end)

  it("is out of reach where it needs authentication", function()
    local reader, sim = with_tag { config = "CA8000AA" }
    bench.fails("locked", reader:read(ID, { length = 4 }))
    bench.fails("locked", lock(reader, 4, 5))
    assert.is_true(reader:tag_info(ID).configuration.authentication)
    sim:clear()
    sim:place(OTHER, HITAG_1)
    assert.equal(8, #reader:read(OTHER, { bank = "raw", length = 8 }))
    bench.fails("locked", reader:read(OTHER, { bank = "raw", offset = 63, length = 2 }))
    bench.succeeds(reader:write(OTHER, { bank = "raw", offset = 64, data = "public" }))
  end)

  it("tells a tag that has left from a page that was locked meanwhile", function()
    local reader, sim, tag = with_tag()
    sim:fault("leave_before", { on = "read" })
    bench.fails("no_tag", reader:read(ID, { length = 4 }))
    sim:place(tag)
    local locks_then_writes = raw(6, "80AA" .. ("00"):rep(8) .. "01")
    assert.equal(1, bench.fails("locked", reader:write(ID, locks_then_writes)).native)
  end)

  it("carries on with a tag that was out of the field for a moment", function()
    local reader, sim, tag = with_tag()
    sim:fault("swap_before", { on = "write", after = 1, with = OTHER })
    sim:fault("swap_before", { on = "inventory", after = 1, with = tag })
    bench.succeeds(reader:write(ID, { data = "LOT-0042-ABC" }))
    assert.equal("LOT-0042-ABC", tag:memory("user"):sub(1, 12))
  end)

  it("of a tag that takes the target's place is never touched", function()
    for after = 0, 7 do
      local reader, sim, tag = with_tag()
      local other = sim:place(OTHER, { user = "LOT-0042" })
      sim:remove(other)
      sim:fault("swap_before", { after = after, with = other })
      local written = reader:write(ID, { data = "LOT-0042" })
      local locked = lock(reader, 4, 5)
      assert.same({ after >= 6, false }, { written == true, locked == true })
      assert.same({ 0, false }, { other.changes, tag:page_locked(4) })
    end
  end)
end)

describe("the configuration", function()
  it("is decoded by name", function()
    local reader, sim = with_tag { pages = 8, config = "C95740AA" }
    assert.same({
      chip = "hitag-s",
      pages = 8,
      size = 32,
      user_page = 4,
      user_size = 16,
      locked_pages = { 1, 2, 3, 6, 7 },
      secret_pages = {},
      configuration = {
        authentication = false,
        ttf_coding = "biphase",
        ttf_bit_rate = 8000,
        ttf_pages = 2,
        configuration_locked = true,
        keys_locked = true,
      },
    }, reader:tag_info(ID))
    sim:clear()
    local info = reader:tag_info(sim:place(OTHER, { chip = "hitag-1", config = "BE100000" }).id)
    assert.same({ "hitag-1", 256, 128 }, { info.chip, info.size, info.user_size })
    assert.same({ range(28, 31), range(2, 31) }, { info.locked_pages, info.secret_pages })
    assert.same({
      logdata_locked = false,
      keys_locked = true,
      block_2_locked = false,
      block_3_locked = false,
      configuration_locked = false,
      blocks_4_to_7_public = false,
    }, info.configuration)
  end)

  it("and the keys are written only with permanent = true", function()
    local reader, _, tag = with_tag()
    for _, offset in ipairs { 3, 6, 15 } do
      local request = { bank = "raw", offset = offset, data = "\1\1" }
      bench.raises("permanent = true", reader.write, reader, ID, request)
    end
    assert.equal(0, tag.changes)
    bench.succeeds(reader:write(ID, { bank = "raw", offset = 16, data = "user" }))
    bench.succeeds(reader:write(ID, raw(6, "01")))
    assert.is_true(tag:page_locked(63))
  end)

  it("is never given a value that ruins the tag", function()
    for chip, requests in pairs {
      ["hitag-s"] = { raw(4, "FFFFFFFF"), raw(5, "80"), raw(5, "8000AA0102") },
      ["hitag-1"] = { raw(4, "00000000"), raw(4, "CA0000AA"), raw(5, "01"), raw(5, "13") },
    } do
      local reader, _, tag = with_tag { chip = chip }
      for _, request in ipairs(requests) do
        bench.raises("would ruin the tag", reader.write, reader, ID, request)
      end
      assert.equal(0, tag.changes)
      bench.succeeds(reader:write(ID, raw(5, "10")))
    end
  end)
end)

describe("a lock", function()
  local GROUPS = {
    ["hitag-s"] = "1-1 2-3 4-5 6-7 8-11 12-15 16-23 24-31 32-47 48-63 1-63 6-15",
    ["hitag-1"] = "1-1 16-19 20-23 24-27 28-31 16-31",
  }
  for chip, groups in pairs(GROUPS) do
    it("locks just the pages asked for on " .. chip, function()
      for first, last in groups:gmatch "(%d+)-(%d+)" do
        local reader, _, tag = with_tag { chip = chip }
        first, last = tonumber(first), tonumber(last)
        bench.succeeds(lock(reader, first, last))
        for page = 1, 63 do
          assert.equal(page >= first and page <= last, tag:page_locked(page), page)
        end
        assert.same(range(first, last), reader:tag_info(ID).locked_pages)
      end
    end)
  end

  it("is refused if it would lock more, or cannot be had", function()
    local reader, sim, tag = with_tag { pages = 8 }
    for _, pages in ipairs { { 4, 4 }, { 5, 7 }, { 4, 11 }, { 0, 1 }, { 100, 200 } } do
      local err = bench.fails("range", lock(reader, pages[1], pages[2]))
      assert.matches("groups 1, 2-3, 4-5, 6-7 (", err.message, 1, true)
    end
    bench.raises("permanent = true", reader.lock, reader, ID, { pages = { 4, 5 } })
    bench.fails("unsupported", reader:lock(ID, { user = "locked" }))
    local more = { user = "always_locked", epc = "locked", permanent = true }
    bench.fails("unsupported", reader:lock(ID, more))
    assert.same({ 0, 0 }, { tag.changes, sim:count "lock" })
  end)

  it("of user memory takes all its pages, on a chip that can", function()
    local reader, sim = with_tag()
    local for_ever = { user = "always_locked", permanent = true }
    bench.succeeds(reader:lock(ID, for_ever))
    assert.same(range(4, 63), reader:tag_info(ID).locked_pages)
    bench.succeeds(reader:lock(ID, for_ever))
    assert.equal(8, sim:count "lock")
    bench.fails("unsupported", reader:lock(sim:place(OTHER, HITAG_1).id, for_ever))
  end)

  it("of page 1 leaves only the locks that a frozen configuration allows", function()
    local reader, _, tag = with_tag { config = "CA0200AA" }
    bench.fails("locked", lock(reader, 2, 5))
    assert.equal(0, tag.changes)
    bench.succeeds(lock(reader, 4, 5))
  end)

  for _, fault in ipairs { "lost_reply", "late_reply", "garbled_reply", "drop_link" } do
    it("is read back after " .. fault .. ", and not sent again", function()
      local reader, sim = with_tag()
      sim:fault(fault, { on = "lock" })
      bench.succeeds(lock(reader, 4, 5))
      assert.equal(1, sim:count "lock")
    end)
  end

  for fault, code in pairs {
    write_not_stick = "verify_failed",
    lost_command = "verify_failed",
    leave_before = "uncertain",
  } do
    it(("is %s after %s, and then does not freeze page 1"):format(code, fault), function()
      local reader, sim, tag = with_tag()
      sim:fault(fault, { on = "lock" })
      bench.fails(code, lock(reader, 1, 3))
      assert.same({ 0, 1 }, { tag.changes, sim:count "lock" })
    end)
  end
end)
