local bench = require "bench"
local commission = require "rfid.commission"
local policy = require "rfid.policy"
local rfid = require "rfid"
local series = require "rfid.metrics.series"

local BLANK, NEW = "E20000000000000000000000", "3074257BF7194E4000000001"
local MOST_COMMANDS = { caen = 20, scishine = 20, simatic = 26, llrp = 50 }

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
