local bench = require "bench"
local rfid = require "rfid"

describe("timers", function()
  it("fire in order, on time, and survive garbage collection", function()
    local fired, started = {}, rfid.uptime()
    for _, seconds in ipairs { 3, 1, 2 } do
      rfid.after(seconds, function()
        table.insert(fired, math.floor(rfid.uptime() - started + 0.5))
      end)
    end
    collectgarbage()
    rfid.sleep(4)
    assert.same({ 1, 2, 3 }, fired)
  end)

  it("repeat without drift until cancelled, also from inside", function()
    local count, finished, timer = 0, 0, nil
    timer = rfid.every(0.1, function()
      count = count + 1
      if count == 1000 then timer:cancel() end
      rfid.sleep(0.03)
      finished = finished + 1
    end)
    rfid.sleep(99.95)
    assert.equal(999, count)
    rfid.sleep(10)
    assert.same({ 1000, 1000 }, { count, finished })
  end)

  it("skip a call while the last one runs", function()
    local count = 0
    local timer = rfid.every(1, function()
      count = count + 1
      rfid.sleep(2.5)
    end)
    rfid.sleep(9.5)
    timer:cancel()
    assert.equal(3, count)
  end)

  it("do not fire when cancelled in the very turn that they fall due", function()
    local fired, second = false, nil
    rfid.after(1, function()
      second:cancel()
    end)
    second = rfid.after(1, function()
      fired = true
    end)
    rfid.sleep(2)
    assert.is_false(fired)
  end)

  it("do not fire once cancelled", function()
    local fired = false
    local timer = rfid.after(1, function()
      fired = true
    end)
    timer:cancel()
    timer:cancel()
    rfid.sleep(2)
    assert.is_false(fired)
  end)
end)

describe("tasks", function()
  it("get their arguments, and wait alone", function()
    local story = {}
    for _, name in ipairs { "a", "b" } do
      rfid.spawn(function(label, nothing, seconds)
        rfid.sleep(seconds)
        table.insert(story, label .. tostring(nothing))
      end, name, nil, name == "a" and 2 or 1)
    end
    rfid.sleep(3)
    assert.same({ "bnil", "anil" }, story)
  end)

  it("close their variables when cancelled", function()
    local closed, went_on = false, false
    local task = rfid.spawn(function()
      local _ <close> = setmetatable({}, {
        __close = function()
          closed = true
        end,
      })
      rfid.sleep(10)
      went_on = true
    end)
    rfid.sleep(1)
    task:cancel()
    rfid.sleep(20)
    assert.same({ true, false }, { closed, went_on })
  end)

  it("raise for a mistake, at the script's line", function()
    local problem = bench.raises("rfid.sleep: the time must be a number of seconds", function()
      rfid.sleep "1"
    end)
    assert.matches("^[%w./_]*tasks_spec.lua:%d+:", problem)
    bench.raises("must be a number", rfid.sleep, 0 / 0)
    bench.raises("must be a function", rfid.after, 1, "later")
    bench.raises("0.001 or more", rfid.every, 0, print)
  end)
end)

describe("a script's own coroutines", function()
  it("can be closed where they have yielded, which tells of a failure", function()
    for problem, expected in pairs { [false] = { true }, jammed = { false, "jammed" } } do
      local closed
      local thread = coroutine.create(function()
        local _ <close> = setmetatable({}, {
          __close = function()
            closed = true
            if problem then error(problem, 0) end
          end,
        })
        coroutine.yield()
      end)
      coroutine.resume(thread)
      assert.same(expected, { coroutine.close(thread) })
      assert.same({ true, "dead" }, { closed, coroutine.status(thread) })
    end
  end)

  it("can wait, at any depth, and yield as usual", function()
    local started = rfid.uptime()
    local outer = coroutine.wrap(function(first)
      local inner = coroutine.create(function()
        rfid.sleep(1)
        return coroutine.yield "inner" * 2
      end)
      local second = coroutine.yield(first, coroutine.resume(inner))
      rfid.sleep(1)
      return coroutine.resume(inner, second)
    end)
    assert.same({ "first", true, "inner" }, { outer "first" })
    assert.same({ true, 42 }, { outer(21) })
    assert.near(2, rfid.uptime() - started, 0.01)
    bench.raises("dead coroutine", outer)
  end)

  it("cannot be resumed or closed by another task while they wait", function()
    local sleeper = coroutine.create(rfid.sleep)
    rfid.spawn(coroutine.resume, sleeper, 2)
    rfid.sleep(1)
    assert.same({ false, "cannot resume non-suspended coroutine" }, { coroutine.resume(sleeper) })
    bench.raises("running or waiting", coroutine.close, sleeper)
    rfid.sleep(2)
    assert.equal("dead", coroutine.status(sleeper))
  end)

  it("pass errors on, and close their variables", function()
    local closed, problem = false, {}
    local failing = coroutine.wrap(function()
      local _ <close> = setmetatable({}, {
        __close = function()
          closed = true
        end,
      })
      rfid.sleep(1)
      error(problem)
    end)
    assert.equal(problem, select(2, pcall(failing)))
    assert.is_true(closed)
  end)

  it("get a clear error where Lua cannot wait", function()
    bench.raises("cannot wait here", table.sort, { 2, 1 }, rfid.sleep)
    bench.raises("cannot wait here", string.gsub, "x", ".", function()
      coroutine.wrap(rfid.sleep)(1)
    end)
  end)
end)

describe("hex", function()
  it("goes both ways", function()
    assert.equal("00AB0F", rfid.hex "\0\xAB\x0F")
    assert.equal("\0\xAB\x0F", rfid.unhex "00:ab-0 F")
    bench.raises("hex digits", rfid.unhex, "ABC")
    bench.raises("hex digits", rfid.unhex, "0x12")
  end)
end)
