local assert_harmless = require "llrp.assert_harmless"
local bench = require "bench"
local checks = require "rfid.drivers.llrp.probe"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"

local function open(sim_options, antenna)
  local reader, sim = bench.open("llrp+sim://", { sim = sim_options })
  local device, tag = handles[reader].device, sim:place(sim:make_id(1), { antenna = antenna or 2 })
  local tags = bench.succeeds(reader:inventory())
  local probe = { reader = reader, driver = device.driver, tags = tags, tag = tags[1] }
  function probe.perform(fn)
    return device:perform(function()
      return fn(device.driver)
    end)
  end
  return probe, sim, tag
end

local function outcome(words, probe)
  for _, item in ipairs(checks) do
    if item.claim:find(words, 1, true) then return (item.check(probe)) end
  end
  error("no claim has " .. words)
end

describe("the probe's checks", function()
  it("are the assumptions of the family's page", function()
    local file <close> = assert(io.open "docs/families/llrp.md")
    local rows, claims = {}, {}
    for cell in file:read("a"):match("## What rests on inference.*"):gmatch "\n| ([^|]+) |" do
      table.insert(rows, (cell:gsub("`", "")))
    end
    for index, item in ipairs(checks) do
      claims[index] = item.claim
    end
    assert.same(claims, { table.unpack(rows, 3) })
  end)

  it("hold on the simulator, and leave no spec behind", function()
    local probe, sim, tag = open()
    for _, item in ipairs(checks) do
      if item.check then
        local held, detail = item.check(probe)
        assert.is_true(held, item.claim .. ": " .. detail)
        assert.equal(item.needs == "write" and 1 or 0, tag.changes)
        assert_harmless(sim)
      end
    end
    assert.equal(tag.id, probe.tag.id)
  end)

  it("notice a reader that keeps an active ROSpec, and still remove it", function()
    for _, way in ipairs { "not_active", "ignored" } do
      local probe, sim = open { delete_all = way }
      assert.is_false(outcome("DELETE_ROSPEC 0", probe))
      assert.same({}, sim:specs().rospecs)
    end
  end)

  it("say what cannot be seen", function()
    assert.is_nil(outcome("last report", (open { unsent_events = { 2 } })))
    assert.is_nil(outcome("antenna 0", (open({}, 1))))
  end)

  for words, fault in pairs {
    ["last report"] = { "missed_read", { rate = 1 } },
    ["antenna 0"] = { "missed_read", { after = 1 } },
    ["starts at the PC"] = { "refused", { on = "ADD_ACCESSSPEC", rate = 1 } },
    ["two passes"] = { "leave_before", { on = "read", after = 4 } },
    ["past the end"] = { "refused", { on = "C1G2Read", rate = 1 } },
    ["one write"] = { "write_not_stick", { on = "write_id" } },
  } do
    it(('fail for "%s" with the fault %s'):format(words, fault[1]), function()
      local probe, sim = open()
      sim:fault(table.unpack(fault))
      assert.is_false(outcome(words, probe))
    end)
  end

  it("notice an antenna that reads, and is shown as disconnected", function()
    local probe, sim = open()
    sim:set_antenna(2, false)
    assert.is_false(outcome("which antennas", probe))
  end)

  it("notice fields that were last sent on another connection", function()
    local probe, sim = open { omit_repeats = true }
    local outbox = sim.machine.device.outbox
    local sent = outbox.last_fields
    sim:drop_link()
    bench.reconnected(probe.reader)
    outbox.last_fields = sent
    assert.is_false(outcome("leaves out", probe))
  end)

  it("notice fields that are counted from 1", function()
    local probe, sim = open()
    local wire = require "rfid.sim.llrp.wire"
    local status = rfid.unhex "011F 0010 0065 0000 0120 0008 0001 012D"
    function sim.machine.device.received(_, request)
      sim:send(wire.message(12, (">I4"):unpack(request, 7), status))
    end
    assert.is_false(outcome("FieldError", probe))
    sim.machine.device.received = nil
  end)
end)
