local Line = require "rfid.drivers.hitag.line"
local Session = require "rfid.internal.reader.session"
local bench = require "bench"

local ID = "311E4572"

describe("a late reply", function()
  it("is never taken for the next command's, whatever its delay", function()
    -- Without a line speed, the next reply would come with the late one, and be gone with it.
    local reader, sim = bench.open("hitag+sim://", { timeout = 30, sim = { baud = 9600 } })
    sim:place(ID, { user = "AAAABBBBCCCCDDDD" })
    for tenths = 1, 50 do
      for after = 0, 3 do
        bench.online(reader)
        sim:fault("late_reply", { after = after, delay = tenths / 10 })
        local data, err = reader:read(ID, { length = 8 })
        assert(data == "AAAABBBB" or err.code == "timeout" or err.code == "offline", data or err)
        assert.equal("CCCCDDDD", reader:read(ID, { offset = 8, length = 8 }))
        sim:clear_faults()
      end
    end
    assert.is_true(reader:stats().late_replies > 20)
  end)

  -- A serial line, on which replies keep their order but may be lost or take any time, and which
  -- opening the port anew does not clear. As in the codec, only a version has a shape of its own.
  local function unreliable_line()
    local function nothing() end
    local core, under_way = { drop = nothing, wake = nothing, open = nothing }, {}
    function core.call(_, command, fields)
      local is_version = command == "Get_VersionNum"
      if math.random(10) > 1 then
        table.insert(under_way, { is_version = is_version, page = fields.page })
      end
      while under_way[1] and math.random(3) > 1 do
        local reply = table.remove(under_way, 1)
        if reply.is_version == is_version then return reply end
      end
      return nil, { code = "timeout", message = "no reply" }
    end
    return core
  end

  it("is not taken for another's when the barrier's own replies are late too", function()
    math.randomseed(1)
    local session = Session.new("r", unreliable_line())
    session.options = {}
    local line, answered = Line.new(session), 0
    for number = 1, 50000 do
      if session.fault then session:open() end
      if math.random(5) == 1 then line:call "Get_VersionNum" end
      local reply = line:call("HitagS_ReadPage", { page = number })
      assert(not reply or reply.page == number, "it was given another command's reply")
      answered = answered + (reply and 1 or 0)
    end
    assert.is_true(answered > 5000)
  end)
end)
