-- A result is about the physical tag that was named, and a failure is never silent.
local bench = require "bench"
local policy = require "rfid.policy"
local rfid = require "rfid"

local OLD, NEW = "E20000000000000000000000", "300000000000000000000001"

local function named(tag)
  return { id = tag.id, tid = rfid.hex(tag:memory "tid") }
end

-- A tag that takes the place of all others just as `operation` acts.
local function lie_in_wait(sim, operation, id, options)
  options = options or {}
  options.new = true
  local impostor = sim:place(id, options)
  sim:remove(impostor)
  sim:fault("swap_before", { on = operation, with = impostor })
  return impostor
end

bench.each_family(function(open)
  for how, name in pairs {
    ["with its TID"] = named,
    ["by id"] = function(tag)
      return tag.id
    end,
  } do
    it("a tag named " .. how .. " is not renamed by another showing up with the new id", function()
      local reader, sim = open(nil, "write_id")
      local tag = sim:place(OLD)
      lie_in_wait(sim, "write_id", NEW)
      bench.fails("uncertain", reader:write_id(name(tag), NEW))
      assert.equal(OLD, tag.id)
    end)
  end

  it("a renaming counts although the next blank has come", function()
    local reader, sim = open(nil, "write_id")
    local tag = sim:place(OLD)
    sim:on("change", function()
      sim:place(OLD, { new = true })
    end)
    bench.succeeds(reader:write_id(named(tag), NEW))
  end)

  it("a renaming is not denied because the next blank has the old id", function()
    local reader, sim = open(nil, "write_id")
    local tag = sim:place(OLD)
    sim:on("change", function()
      sim:remove(tag)
      sim:place(OLD, { new = true })
    end)
    bench.fails("uncertain", reader:write_id(named(tag), NEW))
    assert.equal(NEW, tag.id)
  end)

  for operation, options in pairs { write = { data = "LOT-0042" }, lock = { user = "locked" } } do
    it("a " .. operation .. " that a twin has taken is no success", function()
      local reader, sim = open(nil, "write_id")
      local tag = sim:place(OLD)
      lie_in_wait(sim, operation, OLD)
      local done, err = reader[operation](reader, named(tag), options)
      assert.same({ nil, 0 }, { done, tag.changes })
      assert(err.code == "uncertain" or err.code == "no_tag", tostring(err))
    end)
  end

  it("a kill counts although a twin answers afterwards", function()
    local reader, sim = open(nil, "kill")
    local tag = sim:place(OLD, { kill_password = "0BADCAFE" })
    sim:on("change", function()
      sim:place(OLD, { new = true })
    end)
    bench.succeeds(reader:kill(named(tag), { password = "0BADCAFE", permanent = true }))
  end)

  it("a policy does not lock a twin that comes after the passwords were written", function()
    local reader, sim = open(nil, "passwords")
    local tag, twin = sim:place(OLD), nil
    local sealed =
      policy.new { kill_password = "0BADCAFE", kill = "always_locked", permanent = true }
    local write = reader.write
    function reader.write(...)
      local done, err = write(...)
      sim:remove(tag)
      twin = sim:place(OLD, { new = true })
      return done, err
    end
    bench.fails("wrong_tag", sealed:apply(reader, OLD))
    assert.equal(0, twin.changes)
  end)

  it("a change that fails is one warning, and one that works is none", function()
    local reader, sim = open(nil, "write")
    local id = sim:place(sim:make_id(1)).id
    bench.succeeds(reader:write(id, { data = "good" }))
    sim:clear()
    reader:read(id, { length = 4 })
    assert.equal(0, bench.logged " failed ")
    reader:write(id, { data = "lost" })
    reader:write_id(id, NEW)
    reader:lock(id, { user = "always_locked", permanent = true })
    reader:kill(id, { password = "0BADCAFE", permanent = true })
    for _, action in ipairs { "write", "write_id", "lock", "kill" } do
      assert.equal(1, bench.logged(("failed %s tag %s"):format(action, id)))
    end
  end)

  it("a failure is logged too if the reader is offline, or the caller is cancelled", function()
    local reader, sim = open(nil, "write")
    local id = sim:make_id(1)
    local caller = rfid.spawn(reader.write, reader, id, { data = "lost" })
    sim:on("command", function()
      caller:cancel()
    end)
    rfid.sleep(10)
    assert.equal(1, bench.logged "code no_tag failed write")
    sim:close()
    rfid.sleep(20)
    reader:write(id, { data = "lost" })
    assert.equal(1, bench.logged "code offline failed write")
  end)
end)
