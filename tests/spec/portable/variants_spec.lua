-- A day's work on each way in which a family's readers differ.
local bench = require "bench"
local rfid = require "rfid"
local tables = require "rfid.internal.base.tables"
local variants_of = dofile "tests/variants/init.lua"

local SLOW_LINK = { name = "a slow link", sim = { latency = 0.02 } }

bench.each_family(function(_, family)
  for _, variant in ipairs { SLOW_LINK, table.unpack(variants_of(family)) } do
    local function open()
      local address = ("%s+sim://?%s"):format(family, variant.query or "")
      return bench.open(address, { sim = tables.merge(variant.sim or {}) })
    end

    describe(variant.name .. ":", function()
      it("a still tag arrives once, is listed, written and read, and departs", function()
        local reader, sim = open()
        local events = bench.listen(reader)
        local tag = sim:place(sim:make_id(1))
        events.await("arrive", 1, 15)
        for round = 1, 3 do
          assert.same({ tag.id }, bench.ids(bench.succeeds(reader:inventory())))
          local data = "LOT-004" .. round
          bench.succeeds(reader:write(tag.id, { data = data }))
          assert.equal(data, tag:memory("user"):sub(1, 8))
          assert.equal(data, bench.succeeds(reader:read(tag.id, { length = 8 })))
          rfid.sleep(4)
        end
        sim:remove(tag)
        events.await("depart", 1, 10)
        assert.same({ "+" .. tag.id, "-" .. tag.id }, events.story)
        bench.fails("no_tag", reader:read(tag.id, { length = 2 }))
        assert.equal(0, reader:stats().reconnects)
      end)

      it("a tag is renamed, locked and killed", function()
        local reader, sim = open()
        if not reader:can "kill" then pending "its tags are not Gen2" end
        local passwords = { access_password = "11223344", kill_password = "55667788" }
        local tag, new_id = sim:place(sim:make_id(1), passwords), sim:make_id(2)
        bench.succeeds(reader:write_id(tag.id, new_id))
        assert.equal(new_id, tag.id)
        bench.succeeds(reader:lock(new_id, { user = "locked", password = "11223344" }))
        assert.equal("locked", tag:lock_state "user")
        bench.succeeds(reader:kill(new_id, { password = "55667788", permanent = true }))
        assert.is_true(tag.killed)
      end)
    end)
  end
end)
