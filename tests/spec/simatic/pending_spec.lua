-- A reader with "pending tag commands", whose commands wait for a tag.
local bench = require "bench"
local rfid = require "rfid"
local tape = require "trace.tape"

local PASSWORD = "12345678"

local function open(model, query)
  local options = { sim = { model = model, pending_commands = true } }
  local reader, sim = bench.open("simatic+sim://" .. (query or ""), options)
  bench.online(reader)
  return reader, sim
end

local CHANGES = {
  write = { data = "no" },
  lock = { user = "locked" },
  kill = { password = PASSWORD, permanent = true },
}

-- The tag leaves as the command comes. `later` runs after that many seconds.
local function leave_at(sim, command, seconds, later)
  sim:fault("leave_before", { on = command })
  sim:on("command", function(seen)
    if later and seen.name == command then rfid.after(seconds, later) end
  end)
end

for _, scan in ipairs { "reports", "poll" } do
  it("an empty field is empty, and tags come and go, by " .. scan, function()
    local reader, sim = open("RF186C", "?scan=" .. scan)
    local events = bench.listen(reader)
    rfid.sleep(60)
    assert.same({ {} }, { reader:present() })
    assert.same({ {} }, { reader:inventory() })
    local tag = sim:place(sim:make_id(1), { antenna = 2 })
    bench.succeeds(reader:write(events.await("arrive", 1, 1), { data = "ok" }))
    sim:remove(tag)
    events.await("depart", 1, 3)
    assert.same({ 0, 0 }, { #events.alarm, #events.offline })
    assert.equal(1, bench.logged "pending tag commands")
  end)
end

for method, command in pairs { write = "writeTagMemory", lock = "lockTagBank", kill = "killTag" } do
  it(("a %s whose tag has left does not hit the next"):format(method), function()
    local reader, sim = open "RF615R"
    local tag, next_tag = sim:place(sim:make_id(1)), nil
    leave_at(sim, command, 1.5, function()
      next_tag = sim:place(sim:make_id(2), { kill_password = PASSWORD })
    end)
    bench.fails("uncertain", reader[method](reader, tag.id, CHANGES[method]))
    rfid.sleep(10)
    assert.same({ 0, 0, 0 }, { tag.changes, next_tag.changes, reader:stats().reconnects })
  end)
end

it("a write that outlasts its link is withdrawn on the next", function()
  local reader, sim = open "RF615R"
  local tag = sim:place(sim:make_id(1))
  leave_at(sim, "writeTagMemory", 0.1, function()
    sim:drop_link()
  end)
  bench.fails("uncertain", reader:write(tag.id, CHANGES.write))
  local next_tag = sim:place(sim:make_id(2))
  rfid.sleep(1)
  assert.equal(0, next_tag.changes)
end)

describe("below V3.0", function()
  it("the error says that a write may yet hit a tag, and it does", function()
    local reader, sim = open "RF680R"
    local tag = sim:place(sim:make_id(1))
    leave_at(sim, "writeTagMemory")
    local err = bench.fails("uncertain", reader:write(tag.id, CHANGES.write))
    assert.matches("could not be withdrawn", err.message)
    local next_tag = sim:place(sim:make_id(2))
    rfid.sleep(1)
    assert.equal(1, next_tag.changes)
  end)

  it("an empty field is an error, and the reader stays online", function()
    local reader = open "RF680R"
    local events = bench.listen(reader)
    bench.fails("timeout", reader:inventory())
    rfid.sleep(120)
    assert.is_not_nil((select(2, reader:present())))
    assert.equal(0, #events.offline)
  end)
end)

it("a slow inventory of a crowd is neither withdrawn nor given up", function()
  local options = { sim = { model = "RF690R", radio = { rate = 50 } } }
  local reader, sim = bench.open("simatic+sim://", options)
  for number = 1, 200 do
    sim:place(sim:make_id(number))
  end
  assert.equal(200, #bench.succeeds(reader:inventory()))
  assert.is_true(sim:count "stopCommand" > 0)
  assert.equal(0, bench.logged "warn")
end)

it("a trace with withdrawn commands replays", function()
  tape.both_ways("simatic", function(reader, sim, note)
    note(#reader:inventory())
    sim:place(sim:make_id(1))
    note(reader:write(sim:make_id(1), { data = "ok" }))
    note(reader:set_power(20))
    note(reader:read(sim:make_id(2), { length = 2 }))
  end, { sim = { model = "RF615R", pending_commands = true } })
end)

for _, reply in ipairs { "no_tag", "empty" } do
  it("an empty point delays no other, if a withdrawn inventory gives " .. reply, function()
    local options = { model = "RF186C", pending_commands = true, withdrawn_reply = reply }
    local reader, sim = bench.open("simatic+sim://?scan=poll", { sim = options })
    local events = bench.listen(reader)
    rfid.sleep(60)
    for number = 1, 5 do
      sim:place(sim:make_id(number), { antenna = 2 })
      rfid.sleep(0.7)
      sim:clear()
      rfid.sleep(3)
    end
    assert.same({ 5, 0, 0 }, { #events.arrive, #events.alarm, #events.offline })
  end)
end
