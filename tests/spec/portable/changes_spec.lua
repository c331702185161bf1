local bench = require "bench"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"

local PASSWORD = "1234ABCD"
local KILL = { password = PASSWORD, permanent = true }

bench.each_family(function(open)
  -- These need Gen2 tags, and `kill` is what only those have.
  local function with_two_tags(options)
    local reader, sim = open(options, "write_id", "lock", "kill")
    local secrets = { access_password = PASSWORD, kill_password = PASSWORD }
    local other = sim:place(sim:make_id(2), secrets)
    return reader, sim, sim:place(sim:make_id(1), secrets), other
  end

  it("says what it cannot do", function()
    local reader, sim = open()
    local id = sim:place(sim:make_id(1)).id
    for feature, call in pairs {
      write_id = { "write_id", id, "12345678" },
      lock = { "lock", id, { user = "locked" } },
      kill = { "kill", id, KILL },
      outputs = { "set_output", 1, true },
      inputs = { "inputs" },
      power = { "set_power", 27 },
    } do
      local _, err = reader[call[1]](reader, table.unpack(call, 2))
      if not reader:can(feature) then assert.equal("unsupported", err.code) end
      if reader:can(feature) and feature ~= "lock" then
        assert.not_equal("unsupported", err and err.code)
      end
    end
    bench.raises('did you mean "kill"', reader.can, reader, "kil")
  end)

  for _, new_id in ipairs { "AAAABBBBCCCCDDDDEEEEFFFF", "1234", ("5A"):rep(62) } do
    it(("renames one tag of two to an id of %d bytes"):format(#new_id // 2), function()
      local reader, sim, tag, other = with_two_tags()
      local id = new_id:sub(1, sim.largest_id_size and 2 * sim.largest_id_size)
      bench.succeeds(reader:write_id(tag.id, id:lower()))
      assert.equal(id, tag.id)
      assert.equal(0, other.changes)
    end)
  end

  it("lets the old id depart and the new one arrive", function()
    local reader, _, tag = with_two_tags()
    local events, old_id = bench.listen(reader), tag.id
    events.await("arrive", 2)
    bench.succeeds(reader:write_id(old_id, "CAFE0001"))
    assert.equal("CAFE0001", events.await("arrive", 3).id)
    assert.equal(old_id, events.await("depart", 1).id)
  end)

  it("leaves a tag as it was when the new id does not fit", function()
    local reader, sim = open(nil, "write_id", "kill")
    local tag = sim:place(sim:make_id(1), { epc_size = 12 })
    bench.fails("range", reader:write_id(tag.id, ("AB"):rep(16)))
    assert.equal(sim:make_id(1), tag.id)
  end)

  it("refuses an id that another tag in the field has", function()
    local reader, _, tag, other = with_two_tags()
    bench.fails("many_tags", reader:write_id(tag.id, other.id))
    assert.equal(0, tag.changes)
  end)

  it("checks a renaming by looking", function()
    local reader, sim, tag = with_two_tags()
    sim:fault "write_not_stick"
    bench.fails("verify_failed", reader:write_id(tag.id, "CAFE0001"))
    sim:fault("lost_command", { on = "write_id" })
    bench.fails("timeout", reader:write_id(tag.id, "CAFE0001"))
    sim:fault("lost_reply", { on = "write_id" })
    bench.succeeds(reader:write_id(tag.id, "CAFE0001"))
    assert.equal(3, sim:count "write_id")
    sim:fault "leave_mid_write"
    bench.fails("uncertain", reader:write_id(tag.id, "AAAABBBBCCCCDDDDEEEEFFFF"))
  end)

  it("treats a write into the id as a renaming", function()
    local reader, _, tag = with_two_tags()
    local expected = "FF" .. tag.id:sub(3)
    bench.succeeds(reader:write(tag.id, { bank = "epc", offset = 4, data = "\xFF" }))
    assert.equal(expected, tag.id)
    bench.raises(
      "use write_id",
      reader.write,
      reader,
      tag.id,
      { bank = "epc", offset = 2, data = "\8\0" }
    )
  end)

  it("reads the TID", function()
    local reader, _, tag = with_two_tags()
    assert.equal(tag:memory "tid", reader:read(tag.id, { bank = "tid", length = 12 }))
  end)

  it("locks the named areas only, and honours the password", function()
    local reader, _, tag, other = with_two_tags()
    bench.succeeds(reader:lock(tag.id, { user = "locked", access = "locked", password = PASSWORD }))
    local states = { tag:lock_state "user", tag:lock_state "access", tag:lock_state "epc" }
    assert.same({ "locked", "locked", "open" }, states)
    bench.fails("locked", reader:write(tag.id, { data = "no" }))
    assert.is_nil(reader:write(tag.id, { data = "no", password = "11111111" }))
    bench.succeeds(reader:write(tag.id, { data = "yes", password = PASSWORD }))
    bench.succeeds(reader:lock(tag.id, { user = "open", password = PASSWORD }))
    assert.equal("open", tag:lock_state "user")
    assert.equal(0, other.changes)
    assert.equal(0, bench.logged(PASSWORD))
  end)

  it("fails a lock with the wrong password, for certain", function()
    local reader, _, tag = with_two_tags()
    local ok, err = reader:lock(tag.id, { user = "locked", password = "11111111" })
    assert.is_nil(ok)
    assert.not_equal("uncertain", err.code)
    assert.is_number(err.native)
    assert.equal("open", tag:lock_state "user")
  end)

  it("changes the access password under its own lock, and reads it back", function()
    local reader, _, tag = with_two_tags()
    bench.succeeds(reader:lock(tag.id, { access = "locked", password = PASSWORD }))
    local change = { bank = "reserved", offset = 4, data = "\1\2\3\4", password = PASSWORD }
    bench.succeeds(reader:write(tag.id, change))
    assert.equal("1234ABCD01020304", rfid.hex(tag:memory "reserved"))
  end)

  it("does nothing for ever without permanent = true", function()
    local reader, sim, tag = with_two_tags()
    for _, state in ipairs { "always_locked", "always_open" } do
      bench.raises("permanent = true", reader.lock, reader, tag.id, { user = state })
    end
    bench.raises("permanent = true", reader.kill, reader, tag.id, { password = PASSWORD })
    local zero = { password = "00000000", permanent = true }
    bench.raises("must not be zero", reader.kill, reader, tag.id, zero)
    bench.raises("name an area", reader.lock, reader, tag.id, {})
    assert.equal(0, sim:count "lock" + sim:count "kill")
    local for_ever = { user = "always_locked", password = PASSWORD, permanent = true }
    bench.succeeds(reader:lock(tag.id, for_ever))
    assert.equal("always_locked", tag:lock_state "user")
  end)

  it("kills one tag of two", function()
    local reader, _, tag, other = with_two_tags()
    assert.is_nil(reader:kill(tag.id, { password = "11111111", permanent = true }))
    assert.is_false(tag.killed)
    bench.succeeds(reader:kill(tag.id, KILL))
    assert.is_true(tag.killed)
    assert.equal(0, other.changes)
  end)

  it("notices a kill that did not stick", function()
    local reader, sim, tag = with_two_tags()
    sim:fault "write_not_stick"
    bench.fails("verify_failed", reader:kill(tag.id, KILL))
  end)

  it("never resends a lock or a kill, and says when it cannot know", function()
    local reader, sim, tag = with_two_tags()
    sim:fault("lost_reply", { on = "lock" })
    bench.fails("uncertain", reader:lock(tag.id, { user = "locked", password = PASSWORD }))
    sim:fault("lost_command", { on = "kill" })
    local may_stray = handles[reader].device.driver.memory.addressing == "unreliable"
    bench.fails(may_stray and "uncertain" or "timeout", reader:kill(tag.id, KILL))
    sim:fault("lost_reply", { on = "kill" })
    bench.fails("uncertain", reader:kill(tag.id, KILL))
    assert.same({ 1, 2 }, { sim:count "lock", sim:count "kill" })
  end)

  local function try_everything(code, reader, id)
    bench.fails(code, reader:write(id, { data = "oo" }))
    bench.fails(code, reader:write_id(id, "CAFE0001"))
    bench.fails(code, reader:lock(id, { user = "locked", password = PASSWORD }))
    bench.fails(code, reader:kill(id, KILL))
  end

  it("changes no other tag when the target is absent", function()
    local reader, sim, tag, other = with_two_tags()
    try_everything("no_tag", reader, sim:make_id(3))
    try_everything("no_tag", reader, tag.id:sub(1, 8))
    assert.same({ 0, 0 }, { tag.changes, other.changes })
  end)

  it("changes neither of two tags with one id", function()
    local reader, sim, tag = with_two_tags()
    local twin = sim:place(tag.id, { new = true, kill_password = PASSWORD })
    try_everything("many_tags", reader, tag.id)
    assert.same({ 0, 0 }, { tag.changes, twin.changes })
  end)

  it("changes nothing while other tags are there, with one_tag", function()
    local reader, sim, tag, other = with_two_tags { one_tag = true }
    try_everything("many_tags", reader, tag.id)
    sim:remove(other)
    bench.succeeds(reader:write(tag.id, { data = "ok" }))
  end)
end)
