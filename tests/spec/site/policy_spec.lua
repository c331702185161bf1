local bench = require "bench"
local policy = require "rfid.policy"
local rfid = require "rfid"

local ACCESS, KILL = "1234ABCD", "5678EF01"

local function declare(more)
  local options = { user = "locked", epc = "locked", access = "locked", kill = "locked" }
  options.access_password, options.kill_password = ACCESS, KILL
  for name, value in pairs(more or {}) do
    options[name] = value
  end
  return policy.new(options)
end

describe("a policy", function()
  it("refuses a password lock that would protect nothing", function()
    bench.raises("protects nothing", policy.new, { user = "locked" })
    bench.raises("protects nothing", declare, { access_password = "00000000" })
  end)

  it("prints its plan, with what is irreversible and no password", function()
    local real_print, lines = print, {}
    local shared = getmetatable(_G).__index
    shared.print = function(line)
      table.insert(lines, line)
    end
    local steps = declare({ epc = "always_locked", access = "open" }):plan()
    shared.print = real_print
    assert.equal("1. write the kill password, and read it back", lines[1])
    assert.equal("5. set epc to always_locked  ** IRREVERSIBLE **", lines[5])
    assert.matches("anyone can read the password", lines[7])
    assert.same({ false, true }, { steps[4].irreversible, steps[5].irreversible })
    assert.not_matches(ACCESS, table.concat(lines))
  end)

  it("takes a password from a file, and repeats none in a complaint", function()
    local path = os.tmpname()
    local function with(content)
      assert(io.open(path, "wb")):write(content):close()
      return declare { access_password = { file = path } }
    end
    assert.same({}, with "\u{FEFF}1234abcd\r\n")
    assert.not_matches("SECRET", bench.raises("eight hex digits", with, "SECRET12"))
    os.remove(path)
    assert.not_matches(
      "SECRET",
      bench.raises("eight hex digits", declare, { kill_password = "SECRET12" })
    )
    bench.raises(
      "NO_SUCH_VARIABLE is not set",
      declare,
      { kill_password = { env = "NO_SUCH_VARIABLE" } }
    )
  end)
end)

bench.each_family(function(open)
  local function with_tag(options)
    local reader, sim = open(nil, "passwords", "lock")
    return reader, sim, sim:place(sim:make_id(1), options)
  end

  it("writes passwords, then locks, and changes nothing the second time", function()
    local reader, sim, tag = with_tag()
    local order, declared = {}, declare()
    sim:on("change", function(change)
      table.insert(order, change.what)
    end)
    assert.is_false(declared:verify(reader, tag.id).ok)
    bench.succeeds(declared:apply(reader, tag.id))
    bench.succeeds(declared:apply(reader, tag.id))
    local report = bench.succeeds(declared:verify(reader, tag.id))
    assert.same({ "write", "lock" }, order)
    assert.equal(KILL .. ACCESS, rfid.hex(tag:memory "reserved"))
    assert.same({ "locked", "locked" }, { tag:lock_state "user", tag:lock_state "kill" })
    assert.same({ true, 4, 2 }, { report.ok, #report.passed, #report.unchecked })
    assert.matches("the lock on epc: only a write", report.unchecked[1])
  end)

  it("needs permanent = true for what cannot be undone, and can be run again then too", function()
    local reader, _, tag = with_tag()
    local sealed = { access = "always_locked", kill = "always_locked", epc = "always_locked" }
    bench.raises("permanent = true", function()
      declare(sealed):apply(reader, tag.id)
    end)
    assert.equal(0, tag.changes)
    sealed.permanent = true
    bench.succeeds(declare(sealed):apply(reader, tag.id))
    bench.succeeds(declare(sealed):apply(reader, tag.id))
    local report = declare(sealed):verify(reader, tag.id)
    assert.is_true(report.ok)
    assert.matches("kill password: it cannot be read", report.unchecked[1])
  end)

  it("takes a password from a function of the tag, unless that is zero", function()
    local reader, _, tag = with_tag()
    local password = "00000000"
    local declared = declare {
      access_password = function(known)
        return password or known.id:sub(-8)
      end,
    }
    bench.fails("denied", declared:apply(reader, tag.id))
    assert.equal(0, tag.changes)
    password = nil
    bench.succeeds(declared:apply(reader, tag.id))
    assert.equal(tag.id:sub(-8), rfid.hex(tag:memory "reserved"):sub(9))
  end)

  it("leaves a tag with an unknown password alone, and opens one with old_password", function()
    local reader, _, tag = with_tag { access_password = "99999999", locks = { access = "locked" } }
    local err = bench.fails("denied", declare():apply(reader, tag.id))
    assert.same({ 0, false }, { tag.changes, declare():verify(reader, tag.id).ok })
    assert.not_matches(ACCESS, err.message)
    bench.succeeds(declare({ old_password = "99999999" }):apply(reader, tag.id))
    assert.equal(KILL .. ACCESS, rfid.hex(tag:memory "reserved"))
  end)

  it("does not lock when a password did not stick", function()
    -- Passwords that are locked are written one by one.
    local guarded = { access_password = "99999999", locks = { access = "locked" } }
    for _, case in ipairs { { 0 }, { 0, guarded }, { 1, guarded } } do
      local reader, sim, tag = with_tag(case[2])
      sim:fault("write_not_stick", { after = case[1] })
      local declared = declare { old_password = case[2] and "99999999" }
      bench.fails("verify_failed", declared:apply(reader, tag.id))
      assert.equal(0, sim:count "lock")
    end
  end)

  it("finishes a tag whose password was torn under its own lock", function()
    local reader, sim, tag =
      with_tag { access_password = "99999999", locks = { access = "locked" } }
    local declared = declare { old_password = "99999999" }
    sim:fault("leave_mid_write", { after = 1 })
    bench.fails("uncertain", declared:apply(reader, tag.id))
    sim:place(tag)
    bench.succeeds(declared:apply(reader, tag.id))
    assert.equal(KILL .. ACCESS, rfid.hex(tag:memory "reserved"))
  end)

  it("locks pages with the same policy, where tags lock that way", function()
    local reader, sim = open()
    local tag, declared = sim:place(sim:make_id(1)), declare { pages = { 4, 7 }, permanent = true }
    if not reader:can "lock" then
      return bench.fails("unsupported", declared:apply(reader, tag.id))
    end
    assert.is_false(declared:verify(reader, tag.id).ok)
    bench.succeeds(declared:apply(reader, tag.id))
    bench.succeeds(declared:apply(reader, tag.id))
    assert.is_true(declared:verify(reader, tag.id).ok)
    bench.fails("locked", reader:write(tag.id, { data = "none" }))
    if reader:can "lock_pages" then
      bench.succeeds(reader:write(tag.id, { data = "fine", offset = 16 }))
      local all = policy.new { user = "always_locked", permanent = true }
      assert.matches("not locked: 8, 9", all:verify(reader, tag.id).failed[1])
    end
  end)
end)

describe("passwords from a secret", function()
  local SECRET = { secret = "correct horse battery staple" }
  local TID = "E2801160200074CF085B0A2F"
  -- printf %s $TID | openssl dgst -sha256 -hmac "correct horse battery staple"
  local DIGEST = "CD0EDA1E1239B8013E3463854261BCCEFF9ED42F75C05DFF9C083C790EFAA832"

  local function derived(more)
    more = more or {}
    more.access_password, more.kill_password = more.access_password or SECRET, SECRET
    return declare(more)
  end

  it("are never zero, and never the same", function()
    local digest = "00000000" .. "0000000A" .. "0000000A" .. "00000000" .. "0000000B"
    assert.same({ "0000000A", "0000000B" }, { require("rfid.policy.passwords").in_digest(digest) })
  end)

  it("need a secret that is long enough, and do not repeat it", function()
    local short = { access_password = { secret = "hunter2" } }
    assert.not_matches("hunter2", bench.raises("at least 16", derived, short))
    bench.raises("is not set", derived, { access_password = { secret = { env = "NO_SUCH" } } })
  end)

  bench.each_family(function(open)
    it("follow from the tag's own TID, and can be had later", function()
      local reader, sim = open(nil, "passwords", "lock")
      local tag, locks = sim:place(sim:make_id(1), { tid = TID, user_size = 8 }), derived()
      bench.succeeds(locks:apply(reader, { id = tag.id, tid = TID:sub(1, 16) }))
      bench.succeeds(locks:apply(reader, tag.id))
      assert.equal(DIGEST:sub(9, 16) .. DIGEST:sub(1, 8), rfid.hex(tag:memory "reserved"))
      assert.is_true(locks:verify(reader, tag.id).ok)
      assert.equal(DIGEST:sub(9, 16), locks:password(reader, tag.id, "kill"))
      bench.succeeds(
        reader:write(tag.id, { data = "OK", password = locks:password(reader, tag.id) })
      )

      local renewed = { access_password = { secret = "another secret altogether" } }
      renewed.old_password = SECRET
      bench.succeeds(derived(renewed):apply(reader, tag.id))
      assert.is_false(locks:verify(reader, tag.id).ok)
    end)

    it("leave a tag without a unique TID untouched", function()
      local reader, sim = open(nil, "passwords", "lock")
      for index, tid in ipairs { "E2003412", "E20034120000000000000000" } do
        local tag = sim:place(sim:make_id(index), { tid = tid })
        for _, named in ipairs { tag.id, { id = tag.id, tid = tid } } do
          local err = bench.fails("unsupported", derived():apply(reader, named))
          assert.matches("no unique TID", err.message)
          bench.fails("unsupported", derived():password(reader, named))
        end
        assert.equal(0, tag.changes)
        sim:remove(tag.id)
      end
    end)
  end)

  it("keep an encoding station from renaming such a tag", function()
    local reader = bench.open "caen+sim://"
    local results = {}
    local station = require("rfid.commission").station(reader, {
      policy = derived(),
      next_id = function()
        return reader.sim:make_id(9)
      end,
    })
    station:on("result", function(result)
      table.insert(results, result)
    end)
    local tag = reader.sim:place(reader.sim:make_id(1), { tid = "E2003412" })
    bench.wait_for(function()
      return results[1]
    end)
    station:close()
    assert.matches("no unique TID", tostring(results[1].err))
    assert.equal(0, tag.changes)
  end)
end)

describe("a policy", function()
  it("refuses a tag whose kill password someone else has sealed", function()
    local reader, sim = bench.open "caen+sim://"
    local tag =
      sim:place("ABCD", { kill_password = "DEADBEEF", locks = { kill = "always_locked" } })
    local passwords = { kill_password = "AAAA5555", access_password = "1234ABCD" }
    passwords.kill, passwords.epc, passwords.permanent = "always_locked", "locked", true
    assert.matches("someone else", select(2, policy.new(passwords):apply(reader, "ABCD")).message)
    assert.equal("open", tag:lock_state "epc")
  end)

  it("does not repeat a password that was given as a state", function()
    assert.not_matches("1234ABCD", select(2, pcall(policy.new, { access = "1234ABCD" })))
  end)
end)
