-- A simulator's late replies end with their link. On a serial line they outlast its reopening, so
-- this runs the driver's line over a model of one.
local Line = require "rfid.drivers.ceyon.line"
local Session = require "rfid.internal.reader.session"

local COMMANDS = { "ReadSystemRegister", "WriteSystemRegister", "ReadUID" }

-- It answers in order, loses some commands, and stalls at random. A reply shows only its command.
local function serial_line(stall_rate)
  local core, pending = {}, {}
  function core.call(_, command, fields)
    if math.random() > 0.1 then
      table.insert(pending, { command = command, nonce = fields.nonce })
    end
    while pending[1] and math.random() > stall_rate do
      local reply = table.remove(pending, 1)
      if reply.command == command then return reply end
    end
    return nil, { code = "timeout", message = "no reply" }
  end
  function core.open()
    return true
  end
  core.drop, core.wake, core.is_open = core.open, core.open, core.open
  return core
end

describe("the Ceyon barrier", function()
  for _, stall_rate in ipairs { 0.1, 0.3, 0.5 } do
    it("lets no late reply pass for another's, at a stall rate of " .. stall_rate, function()
      math.randomseed(1)
      local session = Session.new("r", serial_line(stall_rate))
      session.options = { mode = "auto" }
      local line, answered, online = Line.new(session), 0, false
      for nonce = 1, 20000 do
        if online and session:is_open() then
          local reply = line:call(COMMANDS[math.random(#COMMANDS)], { nonce = nonce })
          assert(not reply or reply.nonce == nonce, "a late reply passed for that to " .. nonce)
          answered = answered + (reply and 1 or 0)
        else
          online = session:open() and line:detect()
        end
      end
      assert.is_true(answered > 200)
    end)
  end
end)
