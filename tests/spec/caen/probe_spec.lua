local bench = require "bench"
local checks = require "rfid.drivers.caen.probe"
local handles = require "rfid.internal.device.handles"
local wire = require "rfid.sim.caen.wire"

local A = "300833B2DDD9014000000001"

local function open(sim_options)
  local reader, sim = bench.open("caen+sim://", { sim = sim_options })
  local device, placed = handles[reader].device, sim:place(A)
  local tags = bench.succeeds(reader:inventory())
  local probe = { reader = reader, driver = device.driver, tag = tags[1], tags = tags }
  function probe.perform(fn)
    return device:perform(function()
      return fn(device.driver)
    end)
  end
  return probe, sim, placed
end

local function check_for(start)
  for _, item in ipairs(checks) do
    if item.claim:sub(1, #start) == start then return item.check end
  end
end

local function replace(owner, name, make)
  local original = owner[name]
  owner[name] = make(original)
  finally(function()
    owner[name] = original
  end)
end

-- Changes the bytes of an attribute's value in every reply.
local function alter_attribute(name, sample, change)
  local header = wire.avp(name, sample):sub(1, 6)
  local pattern = ("(%s)(%s)"):format(header:gsub("%p", "%%%0"), ("."):rep(header:byte(4) - 6))
  replace(wire, "message", function(message)
    return function(id, avps)
      return message(id, (avps:gsub(pattern, function(start, value)
        return start .. change(value)
      end)))
    end
  end)
end

describe("the probe", function()
  it("has a check or a reason for each row of the page, in its order", function()
    local page <close> = assert(io.open "docs/families/caen.md")
    local rows, claims = {}, {}
    for claim in page:read("a"):match("If it is wrong |\n.-\n(.*)"):gmatch "| (.-) |[^\n]*\n" do
      table.insert(rows, (claim:gsub("`", "")))
    end
    for index, item in ipairs(checks) do
      claims[index] = item.claim
      assert.is_true((item.check == nil) ~= (item.untestable == nil))
    end
    assert.same(rows, claims)
  end)

  it("finds that all holds on the simulator, and leaves its settings", function()
    local probe, sim, tag = open { session = 1 }
    for _, item in ipairs(checks) do
      if item.check then
        local held, detail = item.check(probe)
        assert.is_true(held, item.claim .. ": " .. detail)
      end
    end
    assert.equal(tag.id, probe.tag.id)
    assert.not_equal(A, tag.id)
    probe.reader:close()
    local config = sim.machine.device.sources.Source_0.config
    assert.same({ 1, 1 }, { config.session, config.read_cycles })
  end)

  it("decides nothing about a tag that has gone", function()
    local probe, sim = open()
    sim:clear()
    for _, item in ipairs(checks) do
      if item.needs then assert.is_nil((item.check(probe)), item.claim) end
    end
  end)

  for start, case in pairs {
    ["An empty field"] = function(sim)
      sim:fault("refused", { on = "inventory" })
    end,
    ["A stream ends"] = { stream_style = "manual" },
    ["RSSI"] = function()
      alter_attribute("RSSI", 0, function()
        return (">i2"):pack(-55)
      end)
    end,
    ["Flag 0x100"] = { refused_flags = 0x100 },
    ["A TimeStamp"] = function()
      alter_attribute("TimeStamp", ("\0"):rep(8), function(bytes)
        return bytes:sub(5) .. bytes:sub(1, 4)
      end)
    end,
    ["A filter"] = function()
      replace(require "rfid.sim.caen.access", "selection", function(selection)
        return function(bank, address, length, mask)
          return selection(bank, address - 32, length, mask)
        end
      end)
    end,
    ["A compact"] = { ignored_flags = 0x08 },
    ["In session 0"] = function(sim)
      sim:fault("missed_read", { after = 1, count = 4 })
    end,
    ["An antenna"] = function()
      alter_attribute("ReadPointStatus", 0, function()
        return "\0\0\0\2"
      end)
    end,
    ["A tag takes"] = function(sim)
      sim:fault "write_not_stick"
    end,
    ["An idle reader"] = { idle_abort = "chokes" },
  } do
    it(('can disprove "%s..."'):format(start), function()
      local probe, sim = open(type(case) == "table" and case or nil)
      if type(case) == "function" then case(sim) end
      local held, detail = check_for(start)(probe)
      assert.is_false(held, detail)
    end)
  end
end)

it("restores the id of a spare tag that goes on answering to its old one", function()
  local _, sim, probe = require("probe_bench").open "caen"
  local old, driver = probe.tag.id, probe.driver
  local tag, call = sim:tag(old), driver.line.call
  local spare = assert(require("tagloom.probe.spare").save(probe))
  assert(probe.reader:write_id(old, sim:make_id(2)))
  function driver.line.call(line, command, fields, ...)
    if fields and fields.TagID then fields.TagID = tag.id end
    local reply, err = call(line, command, fields, ...)
    if command == "InventoryTag" then reply[1].id = old end
    return reply, err
  end
  assert(spare:restore())
  assert.equal(old, tag.id)
end)
