local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local hitag = require "sim.hitag_client"

local UID, OTHER = "311E4572", "AABBAABB"
local OK, FAILED = "00", "01"

describe("the simulated 125 kHz module", function()
  local sim, client
  before_each(function()
    sim, client = hitag.open()
  end)
  after_each(bench.close)

  local function converse(examples)
    for _, example in ipairs(examples) do
      assert.equal(example[2], client:ask(example[1]))
    end
  end

  local function selected(options)
    local tag = sim:place(UID, options)
    client:select(tag)
    return tag
  end

  it("answers the manual's system examples", function()
    sim:place "010FC34E30"
    converse {
      { "AA 00 01 51 50 BB", "AA FF 07 00 48 69 74 61 67 53 F8 BB" },
      { "AA 00 02 52 64 34 BB", "AA FF 01 00 FE BB" },
      { "AA 00 03 53 00 64 34 BB", "AA FF 01 00 FE BB" },
      { "AA 00 01 57 56 BB", "AA 00 06 00 01 0F C3 4E 30 B5 BB" },
      { "AA 00 02 54 00 56 BB", "AA FF 01 00 FE BB" },
    }
    assert.same({ 1, 0.1 }, { sim:buzzes() })
    assert.equal(FAILED, client:call "57")
  end)

  it("answers the manual's Hitag S examples", function()
    local tag = sim:place(UID)
    converse {
      { "AA 00 01 58 59 BB", "AA FF 05 00 31 1E 45 72 E2 BB" },
      { "AA 00 05 59 31 1E 45 72 44 BB", "AA FF 05 00 CA 00 00 AA 9A BB" },
      { "AA 00 02 5A 00 58 BB", "AA FF 05 00 31 1E 45 72 E2 BB" },
      { "AA 00 06 5B 3F 00 01 02 03 62 BB", "AA FF 01 00 FE BB" },
      { "AA 00 02 60 01 63 BB", "AA FF 01 00 FE BB" },
      { "AA 00 01 5C 5D BB", "AA FF 01 00 FE BB" },
    }
    assert.same({ "\0\1\2\3", true }, { tag:memory("user"):sub(-4), tag:page_locked(1) })
  end)

  it("answers the manual's Hitag 1 examples, given the Hitag S that they show", function()
    sim, client = hitag.open { compatible = true }
    sim:place(UID)
    local block = "01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F 10"
    converse {
      { "AA 00 01 70 71 BB", "AA 00 05 00 31 1E 45 72 1D BB" },
      { "AA 00 05 71 31 1E 45 72 6C BB", "AA 00 05 00 CA 00 00 AA 65 BB" },
      { "AA 00 02 75 00 77 BB", "AA 00 05 00 31 1E 45 72 1D BB" },
      { "AA 00 06 77 06 AA BB CC DD 77 BB", "AA 00 01 00 01 BB" },
      { "AA 00 12 78 06 " .. block .. " 7C BB", "AA 00 01 00 01 BB" },
      { "AA 00 02 76 06 72 BB", "AA 00 11 00 " .. block .. " 01 BB" },
      { "AA 00 01 72 73 BB", "AA 00 01 00 01 BB" },
    }
  end)

  it("drops damaged frames, and fails commands that make no sense", function()
    assert.is_nil(client:ask "AA 00 01 51 51 BB")
    assert.is_nil(client:ask "AA 00 01 51 50 BC")
    assert.is_nil(client:ask "AA 00 01")
    assert.is_nil(client:ask "51 50 BB")
    for _, request in ipairs { "50", "51 00", "52", "53 02 10" } do
      assert.equal(FAILED, client:call(request))
    end
    assert.equal(1, sim:count "unknown")
  end)

  it("answers its own station and station 0", function()
    sim, client = hitag.open { station = 5 }
    assert.equal("AA 05 01 01 05 BB", client:ask "AA 05 01 57 53 BB")
    assert.equal("AA FF 01 01 FF BB", client:ask "AA 00 01 58 59 BB")
    assert.is_nil(client:ask "AA 06 01 57 50 BB")
  end)

  it("lights an LED for the time last commanded", function()
    client:call "53 01 C8"
    background.sleep(0.15)
    client:call "53 01 C8"
    background.sleep(0.15)
    assert.same({ false, true }, sim:outputs())
    background.sleep(0.1)
    assert.is_false(sim:output(2))
    client:call "53 00 FF"
    client:call "53 00 00"
    assert.same({ false, 4 }, { sim:output(1), sim:count "output" })
  end)

  it("tells chips apart, and fails when two of a kind collide", function()
    sim:place(UID)
    sim:place(OTHER, { chip = "hitag-1" })
    assert.equal("00 31 1E 45 72", client:call "58")
    assert.equal("00 AA BB AA BB", client:call "70")
    assert.equal(FAILED, client:call "57")
    sim:place(sim:make_id(1))
    assert.equal(FAILED, client:call "58")
    assert.equal(4, sim:count "inventory")
  end)

  it("reaches pages only after a request and a select", function()
    local tag = sim:place(UID)
    assert.equal(FAILED, client:call("59" .. UID))
    client:call "58"
    assert.equal(FAILED, client:call "5A 04")
    for _, deselect in ipairs { "58", "59" .. OTHER, "54 00" } do
      client:select(tag)
      assert.equal("00 00 00 00 00", client:call "5A 04")
      assert.equal(FAILED, client:call "75 20")
      client:call(deselect)
      assert.equal(FAILED, client:call "5B 04 01 02 03 04")
    end
    assert.equal(0, tag.changes)
  end)

  it("keeps a tag quiet until it loses power", function()
    for _, lose_power in ipairs {
      function()
        client:call "54 00"
        client:call "54 01"
      end,
      function()
        sim:remove(UID)
        sim:place(UID)
      end,
    } do
      selected()
      assert.equal(OK, client:call "5C")
      assert.equal(FAILED, client:call "58")
      lose_power()
      assert.equal("00 31 1E 45 72", client:call "58")
    end
  end)

  it("does not write a tag that took the selected one's place", function()
    selected()
    sim:fault("swap_before", { on = "write", with = OTHER })
    assert.equal(FAILED, client:call "5B 04 01 02 03 04")
    assert.equal(0, sim:tag(OTHER).changes)
  end)

  it("refuses to place a chip that does not exist", function()
    bench.fails_with("has 4 bytes, not 3", sim.place, sim, "010203")
    bench.fails_with("240 bytes of user", sim.place, sim, UID, { user_size = 64 })
    bench.fails_with("0 bytes of user", sim.place, sim, "0102030405", { user = "x" })
    bench.fails_with("64 pages", sim.place, sim, UID, { chip = "hitag-1", pages = 8 })
    bench.fails_with("eight hex digits", sim.place, sim, UID, { config = "00" })
  end)

  describe("with a Hitag S", function()
    for pages, con0 in pairs { [1] = "C8", [8] = "C9", [64] = "CA" } do
      it("of " .. pages .. " pages has no more", function()
        local tag = sim:place(UID, { pages = pages })
        assert.equal("00 " .. con0 .. " 00 00 AA", client:select(tag))
        assert.equal(pages * 4, #tag:memory "raw")
        assert.not_equal(FAILED, client:call(("5A %02X"):format(pages - 1)))
        assert.equal(FAILED, client:call(("5A %02X"):format(pages)))
        assert.equal(FAILED, client:call "5B 00 01 02 03 04")
      end)
    end

    it("locks exactly the pages of each group", function()
      local firsts = { 1, 2, 4, 6, 8, 12, 16, 24, 32, 48, 64 }
      for group = 1, 10 do
        sim:clear()
        local tag = selected { new = true }
        assert.equal(OK, client:call(("60 %02X"):format(group)))
        for page = 1, 63 do
          assert.equal(page >= firsts[group] and page < firsts[group + 1], tag:page_locked(page))
        end
        if group > 1 then
          assert.equal(FAILED, client:call(("5B %02X 01020304"):format(firsts[group])))
        end
      end
      assert.equal("00 CA 00 01 AA", client:call "5A 01")
      assert.same({ FAILED, FAILED }, { client:call "60 00", client:call "60 0B" })
    end)

    it("makes locks one-time once page 1 is frozen", function()
      selected { config = "CA0080AA" }
      client:call "5B 01 00 00 40 AA"
      assert.equal("00 CA 00 40 AA", client:call "5A 01")
      client:call "60 01"
      assert.equal(OK, client:call "5B 01 CA 80 01 00")
      assert.equal("00 CA 02 41 AA", client:call "5A 01")
      assert.equal(FAILED, client:call "60 02")
    end)

    it("is ruined by FF FF FF FF in page 1", function()
      local tag = selected()
      assert.is_false(tag.ruined)
      assert.equal(OK, client:call "5B 01 FF FF FF FF")
      assert.is_true(tag.ruined)
      assert.equal("00 CA FF FF FF", client:select(tag))
      assert.same({ FAILED, FAILED }, { client:call "5A 04", client:call "5B 01 CA 00 00 AA" })
    end)
  end)

  describe("with a Hitag 1", function()
    it("has user memory from page 32, and secret pages", function()
      local tag = selected { chip = "hitag-1", user = "ABCD" }
      assert.equal("00 41 42 43 44", client:call "75 20")
      assert.equal(OK, client:call("78 0F" .. ("5A"):rep(16)))
      assert.equal("ABCD" .. ("\0"):rep(108) .. ("Z"):rep(16), tag:memory "user")
      assert.equal(OK, client:call "77 10 01 02 03 04")
      for _, request in ipairs { "75 02", "75 0F", "75 40", "76 00", "76 03", "77 06 AABBCCDD" } do
        assert.equal(FAILED, client:call(request))
      end
    end)

    it("protects the blocks that its configuration names", function()
      local tag = selected { chip = "hitag-1", config = "F7010000" }
      assert.equal(FAILED, client:call "77 13 01020304")
      assert.equal(OK, client:call "77 14 01020304")
      assert.is_false(tag.ruined)
    end)

    for _, careless in ipairs { "00 00 00 00", "CA 00 00 AA" } do
      it("is ruined by " .. careless .. " in page 1", function()
        local tag = selected { chip = "hitag-1" }
        assert.equal(OK, client:call("77 01" .. careless))
        assert.is_true(tag.ruined)
        assert.same({ FAILED, FAILED }, { client:call "75 10", client:call "77 01 FF110000" })
      end)
    end
  end)
end)
