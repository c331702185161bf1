local Line = require "rfid.drivers.scishine.line"
local Session = require "rfid.internal.reader.session"
local bench = require "bench"

-- With a second node the link stays open, so a reply can be late by any time.
it("a late reply is never taken for another's, whatever its delay", function()
  local url = "scishine+sim://bus?reply_timeout=0.2&address="
  local reader, sim = bench.open(url .. 1)
  bench.open(url .. 2)
  local tag = { EPC = sim:place(sim:make_id(1), { user = "11223344" }).id }
  local names = { "invSess", "invQMin", "invQMax", "rfGain" }
  bench.succeeds(reader:configure { invSess = 1, invQMin = 2, invQMax = 3, rfGain = 4 })
  -- Replies of one shape, each of which tells what was asked.
  for command, ask in pairs {
    tag_access_read = function(n)
      local reply =
        reader.native.tag_access_read { bank = 3, offset = n - 1, words = 1, tagID = tag }
      return reply and tonumber(reply.data) // 11
    end,
    config_get = function(n)
      return (reader.native.config_get { name = names[n] } or {}).value
    end,
  } do
    for delay = 0.15, 4, 0.025 do
      local answered = 0
      sim:fault("late_reply", { on = command, delay = delay })
      for round = 0, 7 do
        local got = ask(round % 4 + 1)
        assert(got == nil or got == round % 4 + 1, delay)
        answered = answered + (got and 1 or 0)
      end
      assert(answered >= 5, delay)
    end
  end
  assert.is_true(reader:stats().late_replies > 300)
end)

-- For what no simulator does. `answer(command, fields)` stands in for the link and the reader.
local function line_to(answer)
  local function yes()
    return true
  end
  local core = { open = yes, is_open = yes, drop = yes, wake = yes }
  function core.call(_, command, fields)
    return answer(command, fields)
  end
  local session = Session.new("r", core)
  session.options = {}
  return Line.new(session), session
end

-- A reader that answers in order, but loses any request and holds any reply back at will.
local function unreliable(chance_to_hold, chance_to_lose)
  local waiting = {}
  return function(command, fields)
    if math.random() >= chance_to_lose then
      table.insert(waiting, { command = command, devSn = 1, number = fields.number })
    end
    while waiting[1] and math.random() >= chance_to_hold do
      local reply = table.remove(waiting, 1)
      if reply.command == command then return reply end
    end
    return nil, { code = "timeout", message = "no reply" }
  end
end

it("nor when the barrier's own replies are late or lost, in any pattern", function()
  local commands, answered = { "config_get", "tag_access_read", "config_end" }, 0
  for seed = 1, 60 do
    math.randomseed(seed)
    local line, session = line_to(unreliable(seed % 4 / 8, seed % 3 / 10))
    for number = 1, 500 do
      if not session:is_open() then session:open() end
      local reply = line:call(commands[math.random(#commands)], { number = number })
      assert(not reply or reply.number == number, "seed " .. seed)
      answered = answered + (reply and 1 or 0)
    end
  end
  assert.is_true(answered > 10000, answered)
end)

it("a reader with another serial number ends the connection, to be set up anew", function()
  local serial = 1
  local line, session = line_to(function()
    return { devSn = serial }
  end)
  bench.succeeds(line:ping())
  serial = 2
  session:lose_step()
  assert.matches("another reader", bench.fails("offline", line:ping()).message)
  assert.is_nil(session:is_open())
end)

it("a reader that refuses connect during a configuration still gets config_end", function()
  local line = line_to(function(command)
    if command ~= "connect" then return { command = command } end
    return nil, { code = "unsupported", message = "not now", native = -50, detail = "" }
  end)
  assert.equal("config_end", line:call("config_end", { act = 0 }).command)
end)
