local bench = require "sim.bench"
local gen2 = require "rfid.sim.gen2"
local text = require "rfid.internal.base.text"

local ID = "300833B2DDD9014035050000"
local PASSWORD = 0x12345678

local function new(options, id)
  return gen2.new(id or ID, options or {}, 1)
end

local function guarded(locks)
  return new { access_password = "12345678", kill_password = "0000BEEF", locks = locks }
end

local function reason(done, why)
  assert.is_falsy(done)
  return why
end

describe("a Gen2 tag", function()
  it("has the StoredCRC of the standard's worked examples", function()
    local examples = {
      ["1111"] = "CCAE0800",
      ["11112222"] = "968F1000",
      ["111122223333444455556666"] = "18353000",
    }
    for id, start in pairs(examples) do
      assert.equal(start .. id, text.hex(new({}, id):memory("epc"):sub(1, 4 + #id // 2)))
    end
  end)

  it("keeps the kill password before the access password", function()
    assert.equal("0000BEEF12345678", text.hex(guarded():memory("reserved")))
  end)

  it("writes the words before the end of a bank, then fails", function()
    local tag = new { user_size = 6 }
    assert.equal("overrun", reason(tag:write("user", 2, "AABBCC")))
    assert.equal("\0\0AABB", tag:memory("user"))
    assert.equal("overrun", reason(tag:read("user", 4, 4)))
  end)

  it("takes the length of its id from the PC", function()
    local tag = new { epc_size = 16 }
    assert.is_true(tag:write("epc", 2, "\x10\x00"))
    assert.equal("300833B2", tag.id)
    assert.is_true(tag:write("epc", 2, tag:words_for_id(("\xAB"):rep(16))))
    assert.equal(("AB"):rep(16), tag.id)
    assert.equal(0x4000, tag:pc())
    assert.equal("overrun", reason(tag:write("epc", 2, "\x48\x00")))
    assert.equal("locked", reason(tag:write("epc", 0, "\0\0")))
  end)

  it("announces an XPC in its PC", function()
    local tag = new { xpc = 0x0080 }
    assert.same({ 0x3200, 0x00800000 }, { tag:pc(), tag.xpc })
  end)

  it("lets locked memory be read, and written only with the password", function()
    local tag = guarded { user = "locked" }
    assert.equal("\0\0", tag:read("user", 0, 2))
    assert.equal("locked", reason(tag:write("user", 0, "AB")))
    assert.equal("password", reason(tag:write("user", 0, "AB", 1)))
    assert.equal("password", reason(tag:read("user", 0, 2, 1)))
    assert.is_true(tag:write("user", 0, "AB", PASSWORD))
  end)

  it("is not protected by a lock while its access password is zero", function()
    assert.is_true(new({ locks = { user = "locked" } }):write("user", 0, "AB"))
  end)

  it("hides each locked password by itself", function()
    local tag = guarded { kill = "always_locked", access = "locked" }
    assert.equal("locked", reason(tag:read("reserved", 4, 4)))
    assert.equal("\x12\x34\x56\x78", tag:read("reserved", 4, 4, PASSWORD))
    assert.equal("locked", reason(tag:read("reserved", 0, 8, PASSWORD)))
  end)

  it("has a TID that cannot be written", function()
    assert.equal("always_locked", new():lock_state("tid"))
    assert.equal("locked", reason(new():write("tid", 0, "AB")))
  end)

  it("changes only the masked bits of its locks, and only when secured", function()
    local tag = guarded()
    assert.equal("password", reason(tag:lock(0x3F0, 0x2A3)))
    assert.is_true(tag:lock(0x3F0, 0x2A3, PASSWORD))
    local states = { kill = "locked", access = "locked", epc = "locked", user = "open" }
    for area, state in pairs(states) do
      assert.equal(state, tag:lock_state(area))
    end
  end)

  it("never changes a permanent lock, but lets it be said again", function()
    local states = { [0] = "open", "always_open", "locked", "always_locked" }
    for before = 0, 3 do
      for after = 0, 3 do
        local tag = new { locks = { user = states[before] } }
        local allowed = before % 2 == 0 or before == after
        assert.equal(allowed, tag:lock(0x33, 0x20 | after) == true)
        assert.equal(states[allowed and after or before], tag:lock_state("user"))
        assert.equal(allowed and "locked" or "open", tag:lock_state("epc"))
      end
    end
  end)

  it("dies only of its own, non-zero kill password", function()
    assert.equal("refused", reason(new():kill(0)))
    local tag = guarded()
    assert.equal("password", reason(tag:kill(PASSWORD)))
    assert.is_false(tag.killed)
    assert.is_true(tag:kill(0xBEEF))
    assert.is_true(tag.killed)
  end)

  it("locks blocks of user memory for good", function()
    local tag = new()
    assert.is_true(tag:lock_blocks(0, "\x40\0"))
    assert.is_true(tag:lock_blocks(0, "\x01\0"))
    assert.equal("\x41\0", tag:read_block_locks(0, 1))
    assert.equal("locked", reason(tag:write("user", 6, "AABB")))
    assert.equal("AA\0\0", tag:read("user", 6, 4))
    assert.equal("overrun", reason(tag:lock_blocks(0, "\0\x80")))
    assert.equal("overrun", reason(tag:read_block_locks(1, 1)))
    assert.equal("password", reason(guarded():lock_blocks(0, "\x80\0")))
  end)

  it("answers a mask at any bit", function()
    local tag = new { user = "\x0F\xF0", user_size = 2 }
    assert.is_true(tag:matches("user", 4, 8, "\xFF"))
    assert.is_false(tag:matches("user", 3, 8, "\xFF"))
    assert.is_false(tag:matches("user", 12, 8, "\0"))
    assert.is_true(tag:matches("epc", 32, 12, "\x30\x0F"))
  end)

  it("cannot be made impossible", function()
    bench.fails_with("even number", new, {}, "AABBCC")
    bench.fails_with("does not fit", new, { epc_size = 8 })
    bench.fails_with("`pc` announces", new, { pc = 0x2000 })
    bench.fails_with("holds 2", new, { user = "ABC", user_size = 2 })
    bench.fails_with("user", new, { locks = { usr = "locked" } })
  end)
end)
