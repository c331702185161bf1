local bench = require "bench"
local commission = require "rfid.commission"
local policy = require "rfid.policy"
local rfid = require "rfid"
local series = require "rfid.metrics.series"

local BLANK, NEW = "E20000000000000000000000", "3074257BF7194E4000000001"
local MOST_COMMANDS = { caen = 20, scishine = 20, simatic = 26, llrp = 50, m100 = 55 }

local function commands_for(reader, fn)
  local before = reader:stats().commands
  fn()
  return reader:stats().commands - before
end

bench.each_family(function(open, family)
  local function with_blank()
    local reader, sim = open(nil, "write_id")
    return reader, sim, sim:place(BLANK, { new = true })
  end

  it("a hold gives its function's results, or the error of a tag that is not there", function()
    local reader, sim = open(nil, "write")
    local tag = sim:place(sim:make_id(1))
    local written, second = reader:hold(tag.id, function(held, others)
      assert.same({ tag.id, {} }, { held.id, others })
      return reader:write(held, { data = "LOT-0042" }), "second"
    end)
    assert.same({ true, "second", "LOT-0042" }, { written, second, tag:memory("user"):sub(1, 8) })
    bench.fails("no_tag", reader:hold(sim:make_id(2), error))
    bench.raises("must be a function", reader.hold, reader, tag.id)
  end)

  it("calls in a hold take fewer commands, and follow a renaming", function()
    local reader, sim, tag = with_blank()
    local function work(named)
      bench.succeeds(reader:write(named, { data = "LOT-0042" }))
      bench.succeeds(reader:write_id(named, NEW))
      named.id = NEW
      assert.equal("LOT-0042", bench.succeeds(reader:read(named, { length = 8 })))
    end
    local held_commands = commands_for(reader, function()
      reader:hold(BLANK, function(held)
        assert.equal(rfid.hex(tag:memory "tid"), held.tid)
        work(held)
      end)
    end)
    sim:clear()
    local tid = rfid.hex(sim:place(BLANK, { new = true }):memory "tid")
    assert.is_true(held_commands < commands_for(reader, function()
      work { id = BLANK, tid = tid }
    end))
  end)

  it("a twin that comes while a hold waits is not touched", function()
    for _, seconds in ipairs { 0.15, 1.5 } do
      local reader, sim, tag = with_blank()
      reader:hold(BLANK, function(held)
        sim:remove(tag)
        local twin = sim:place(BLANK, { new = true })
        rfid.sleep(seconds)
        assert.is_nil((reader:write(held, { data = "LOT-0042" })))
        assert.equal(0, twin.changes)
      end)
    end
  end)

  it("a twin that comes between two commands never makes a call true", function()
    for after = 0, 5 do
      local reader, sim = with_blank()
      local twin = sim:place(BLANK, { new = true })
      sim:remove(twin)
      reader:hold(BLANK, function(held)
        sim:fault("swap_before", { with = twin, after = after })
        local written = reader:write(held, { data = "LOT-0042" })
        assert.is_true(not written or twin.changes == 0)
      end)
    end
  end)

  it("scanning goes on while a hold waits, and after its task is cancelled", function()
    local reader, sim = with_blank()
    local events = bench.listen(reader)
    events.await("arrive", 1)
    local holder = rfid.spawn(reader.hold, reader, BLANK, function()
      rfid.sleep(60)
    end)
    rfid.sleep(1)
    sim:place(NEW)
    events.await("arrive", 2, 1)
    holder:cancel()
    sim:clear()
    events.await("depart", 2, 3)
  end)

  for _, case in ipairs { "is swapped for another", "is joined by another", "gets a neighbour" } do
    it(("a blank that %s while its id is worked out is not renamed"):format(case), function()
      local reader, sim, first = with_blank()
      local other
      commission.station(reader, {
        next_id = function()
          if other then return nil, "only once" end
          if case:find "swapped" then sim:clear() end
          other = sim:place(case:find "neighbour" and sim:make_id(1) or BLANK, { new = true })
          return NEW
        end,
      })
      bench.wait_for(function()
        return other
      end)
      rfid.sleep(0.9)
      assert.same({ 0, 0 }, { first.changes, other.changes })
    end)
  end

  it("a hold follows its tag's renaming beside another hold", function()
    local reader, sim = open(nil, "write_id")
    sim:place(BLANK, { new = true, tid = "E2003412" })
    local beside = sim:place(sim:make_id(1))
    bench.succeeds(reader:hold(BLANK, function(held)
      bench.succeeds(reader:hold(beside.id, tostring))
      sim:remove(beside.id)
      bench.succeeds(reader:write_id(held, NEW))
      local next_blank = sim:place(BLANK, { new = true, tid = "E2003412" })
      bench.succeeds(reader:write(held, { data = "LOT1" }))
      assert.same({ NEW, 0 }, { held.id, next_blank.changes })
      return true
    end))
  end)

  it("a TID that only names the model spares no check", function()
    local reader, sim = open(nil, "write_id")
    local blank = { id = BLANK, tid = "E2003412" }
    sim:place(BLANK, { new = true, tid = blank.tid })
    local written = reader:hold(blank, function(held)
      bench.succeeds(reader:read(held, { length = 2 }))
      sim:place(BLANK, { new = true, tid = blank.tid })
      return reader:write(held, { data = "LOT1" })
    end)
    assert.equal(reader:write(blank, { data = "LOT2" }), written)
  end)

  it("a lock that another tag has taken is no success", function()
    local reader, sim = open(nil, "write_id")
    local password = "11112222"
    sim:place(BLANK, { new = true, access_password = password })
    assert.is_nil((reader:hold(BLANK, function(held)
      bench.succeeds(reader:write_id(held, NEW, { password = password }))
      sim:clear()
      sim:place(NEW, { new = true, access_password = password })
      return reader:lock(held, { user = "locked", password = password })
    end)))
  end)

  it("a label takes few commands, and its result says where the time went", function()
    local options = { sim = { latency = 0.01 } }
    local reader, sim = open(options, "write_id")
    local result, commands
    commission
      .station(reader, {
        next_id = function()
          rfid.sleep(0.01)
          return NEW
        end,
        data = "LOT-0042",
        policy = policy.new {
          epc = "locked",
          user = "locked",
          access = "locked",
          access_password = "1234ABCD",
        },
      })
      :on("result", function(given)
        result, commands = given, reader:stats().commands - commands
      end)
    reader:on("arrive", function()
      commands = commands or reader:stats().commands
    end)
    rfid.sleep(3)
    sim:place(BLANK, { new = true })
    bench.wait_for(function()
      return result
    end)
    assert.is_true(result.good)
    assert.is_true(commands <= (MOST_COMMANDS[family] or 50), commands .. " commands")
    local sum = 0
    for _, step in ipairs { "look", "plan", "id", "data", "policy" } do
      assert.is_true(result.steps[step] >= 0.009, step)
      sum = sum + result.steps[step]
    end
    assert.near(result.seconds, sum, 1e-9)
    local labels = series.labels { reader = reader.name, step = "id" }
    assert.equal(result.steps.id, series.of_script.commission_seconds_total.values[labels])
  end)
end)
