-- `tagloom sim` on a pseudo-terminal, for a client that is not Tagloom.
local harness = require "harness"
local uv = require "luv"

local function ask(sim, request, reply_size)
  local flags = uv.constants.O_RDWR | uv.constants.O_NOCTTY | uv.constants.O_NONBLOCK
  local port, reply = assert(uv.fs_open(sim.address, flags, 0)), ""
  assert(uv.fs_write(port, request))
  harness.wait_for(function()
    reply = reply .. (uv.fs_read(port, 65536) or "")
    return #reply >= reply_size
  end)
  uv.fs_close(port)
  return reply
end

describe("tagloom sim", function()
  after_each(harness.clean_up)

  it("serves a pseudo-terminal, no faster than --baud", function()
    local sim = harness.simulator("hitag", { pty = "port", "--baud", "300", "--tag", "010FC34E30" })
    local start = uv.hrtime()
    local reply = ask(sim, "\xAA\x00\x01\x57\x56\xBB", 11)
    assert.equal("\xAA\x00\x06\x00\x01\x0F\xC3\x4E\x30\xB5\xBB", reply)
    assert.is_true(uv.hrtime() - start > 0.5e9) -- a lower bound, which no slow machine can break
  end)

  it("replaces the link that a killed one has left, and no other file", function()
    harness.simulator("hitag", { pty = "port" }):signal("sigkill"):wait()
    harness.simulator("hitag", { pty = "port" }):stop()
    assert.is_nil(uv.fs_lstat(harness.path "port"))
    harness.write("port", "mine")
    harness.tagloom("sim", "hitag", "--pty", "port"):ends_with(1):logs "at port: File exists"
    assert.equal("mine", harness.read(harness.path "port"))
  end)

  it("keeps what a pseudo-terminal has no room for, until it has", function()
    local scenario = 'sim:on("connect", function() sim:send(("0123456789"):rep(10000)) end)'
    local sim = harness.simulator("hitag", { pty = "port", scenario = scenario .. 'print "set"' })
    assert.is_true(ask(sim:prints "set", "\0", 100000) == ("0123456789"):rep(10000))
  end)

  it("takes a number as a choice", function()
    local sim = harness.simulator("ceyon", { pty = "port", "--set", "max_length=32" })
    assert.equal("\02101800F\003", ask(sim, "\0050180002191", 8))
  end)

  it("puts a reader on the bus for each --node, and the tags at the first", function()
    local scenario = "print(sim == sims[9], #sims[9]:tags(), #sims[3]:tags())"
    local options = { "--node", "9", "--node", "3", "--tag", "AAAA" }
    options.pty, options.scenario = "port", scenario
    local sim = harness.simulator("scishine", options):prints "true\t1\t0"
    local connect_to_3 = "\xAA\x83\x00\x00\x0A\x00\x80" .. ("\0"):rep(8) .. "\x31\xC7\x55"
    assert.equal("\xAA\x80\x03\x00\x11\x00\x00", ask(sim, connect_to_3, 7):sub(1, 7))
  end)

  for complaint, arguments in pairs {
    ["ceyon readers share no bus"] = { "ceyon", "--node", "1" },
    ["--node 1 is given twice"] = { "scishine", "--node", "1", "--node", "1" },
    ["from 1 to 126"] = { "scishine", "--node", "127" },
  } do
    it("gives status 2 and says: " .. complaint, function()
      harness.tagloom("sim", "--listen", "0", table.unpack(arguments)):ends_with(2):logs(complaint)
    end)
  end
end)
