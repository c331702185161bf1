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
      local reply = reader.native.tag_access_read { bank = 3, offset = n - 1, words = 1, tagID = tag }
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

-- A reader that answers in order, but loses any request and holds any reply back at will.
local function unreliable_core(chance_to_hold, chance_to_lose)
  local waiting = {}
  local function open()
    return true
  end
  local core = { open = open, drop = open, wake = open }
  function core.call(_, command, fields)
    if math.random() >= chance_to_lose then
      table.insert(waiting, { command = command, devSn = 1, number = fields.number })
    end
    while waiting[1] and math.random() >= chance_to_hold do
      local reply = table.remove(waiting, 1)
      if reply.command == command then return reply end
    end
    return nil, { code = "timeout", message = "no reply" }
  end
  return core
end

it("nor when the barrier's own replies are late or lost, in any pattern", function()
  local commands, answered = { "config_get", "tag_access_read", "config_end" }, 0
  for seed = 1, 60 do
    math.randomseed(seed)
    local session = Session.new("r", unreliable_core(seed % 4 / 8, seed % 3 / 10))
    session.options = {}
    local line = Line.new(session)
    for number = 1, 500 do
      if session.fault then session:open() end
      local reply = line:call(commands[math.random(#commands)], { number = number })
      assert(not reply or reply.number == number, "seed " .. seed)
      answered = answered + (reply and 1 or 0)
    end
  end
  assert.is_true(answered > 10000, answered)
end)
