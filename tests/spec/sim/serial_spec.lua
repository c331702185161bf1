-- What the simulators of serial readers have in common: every fault, line speed, and noise.
local Random = require "rfid.sim.core.random"
local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local ceyon = require "sim.ceyon_client"
local hitag = require "sim.hitag_client"
local scishine = require "sim.scishine_client"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local DATA = "0123456789ABCDEF"

-- `write` puts DATA at the start of user memory, after `prepare`. `codes` are its commands.
local FAMILIES = {
  scishine = {
    frame = scishine.frame,
    prepare = function()
      return { scishine.CONNECT }
    end,
    inventory = "30",
    write = "32 00000000 03 00 08" .. text.hex(DATA) .. "00",
    codes = "\x00\x01\x02\x03\x04\x04\x2E\x2F\x30\x31\x32\x33\x34",
  },
  ceyon = {
    options = { mode = "binary" },
    frame = ceyon.frame,
    prepare = function()
      return { "18 1D 01 01" }
    end,
    inventory = "80 FF FF",
    write = "90 00 10" .. text.hex(DATA),
    codes = "\x08\x18\x80\x81\x90\x95",
  },
  hitag = {
    chip = "hitag-1",
    frame = hitag.frame,
    prepare = function(tag)
      return { "70", "71" .. tag.id }
    end,
    inventory = "70",
    write = "78 08" .. text.hex(DATA),
    codes = "\x52\x53\x57\x5A\x5B\x60\x75\x76\x77\x78",
  },
}

for name, family in pairs(FAMILIES) do
  describe("the " .. name .. " simulator", function()
    local sim, client, tag, address, done
    local function ask(hex)
      client:send(family.frame(hex))
      return client:drain()
    end
    local function prepare()
      for _, request in ipairs(family.prepare(tag)) do
        ask(request)
      end
    end
    local function open(options)
      sim, address = bench.simulator(name, tables.merge(family.options or {}, options or {}))
      client = bench.connect(address)
      tag = sim:place(sim:make_id(1), { chip = family.chip })
      prepare()
    end
    local function written()
      return tag:memory("user"):match "^[^\0]*"
    end
    local function write_with(fault, options)
      sim:fault(fault, options)
      return ask(family.write)
    end
    before_each(function()
      open()
      done = ask(family.write)
      assert.equal(DATA, written())
      open()
    end)
    after_each(bench.close)

    it("misses a tag", function()
      local found = ask(family.inventory)
      sim:fault("missed_read", { rate = 1 })
      local missed = ask(family.inventory)
      sim:clear()
      assert.not_equal(found, missed)
      assert.equal(ask(family.inventory), missed)
    end)

    for fault, left in pairs { leave_before = "", leave_mid_write = "01234567" } do
      it("fails a write after " .. fault, function()
        assert.not_equal(done, assert(write_with(fault)))
        assert.same({ left, {} }, { written(), sim:tags() })
      end)
    end

    it("spares a tag that is swapped out", function()
      assert.is_string(write_with("swap_before", { with = sim:make_id(2) }))
      assert.same({ "", { sim:tag(sim:make_id(2)) } }, { written(), sim:tags() })
    end)

    it("confirms a write that did not stick", function()
      assert.same({ done, "" }, { write_with "write_not_stick", written() })
    end)

    it("loses a command, or its reply", function()
      assert.same({ nil, "" }, { write_with "lost_command", written() })
      assert.same({ nil, DATA, 2 }, { write_with "lost_reply", written(), sim:count "write" })
    end)

    it("delays, splits and spoils replies", function()
      assert.is_nil(write_with "late_reply")
      assert.equal(done, client:drain(8))
      assert.equal(done, write_with "split_reply")
      assert.not_equal(done, assert(write_with "garbled_reply"))
      local noisy = write_with "garbage"
      assert.same({ true, done }, { #noisy > #done, noisy:sub(-#done) })
    end)

    it("drops the link, and serves the next", function()
      assert.same({ nil, DATA }, { write_with "drop_link", written() })
      assert.is_true(client:is_closed())
      client = bench.connect(address)
      assert.equal(done, ask(family.write))
    end)

    it("forgets a command at a reboot", function()
      client:send(family.frame(family.inventory))
      background.sleep(0.001)
      sim:reboot(0)
      background.sleep(0.001)
      client = bench.connect(address)
      assert.is_true(client:is_silent(5))
      prepare()
      assert.equal(done, ask(family.write))
    end)

    it("takes as long as its line, also for a request in parts", function()
      open { baud = 1200 }
      local request, start = family.frame(family.write), background.uptime()
      client:send(request:sub(1, 1))
      background.sleep(0.001)
      client:send(request:sub(2))
      assert.equal(done, client:take(#done))
      assert.near((#request + #done) * 10 / 1200, background.uptime() - start, 0.025)
    end)

    it("survives noise, and requests with random arguments", function()
      local random = Random.new(1)
      for _ = 1, 3000 do
        local pick = random:integer(1, #family.codes)
        local arguments = random:bytes(random:integer(0, 18)):gsub(".", function(byte)
          return random:chance(0.7) and string.char(random:integer(0, 3)) or byte
        end)
        local frame = family.frame(text.hex(family.codes:sub(pick, pick) .. arguments))
        client:send(random:chance(0.8) and frame or frame:sub(1, pick) .. random:bytes(40))
        client:drain(0.15)
      end
      assert.is_true(sim:count "other" > 50)
      sim:reboot(0)
      sim:clear()
      background.sleep(0.1)
      client, tag = bench.connect(address), sim:place(tag.id, { chip = family.chip, new = true })
      prepare()
      assert.equal(done, ask(family.write))
    end)
  end)
end
