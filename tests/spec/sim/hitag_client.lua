-- A raw client for the 125 kHz module.

local bench = require "sim.bench"
local text = require "rfid.internal.base.text"

local hitag = {}

function hitag.frame(hex, station)
  local body, bcc = ("Bs1"):pack(station or 0, text.unhex(hex)), 0
  for _, byte in ipairs { body:byte(1, -1) } do
    bcc = bcc ~ byte
  end
  return "\xAA" .. body .. string.char(bcc, 0xBB)
end

function hitag.open(options)
  local sim, address = bench.simulator("hitag", options)
  local client = bench.connect(address)
  -- From the command and its data to the status and its data.
  function client:call(hex)
    self:send(hitag.frame(hex))
    local reply = self:drain()
    return reply and bench.hex(reply:sub(4, -3))
  end
  function client:select(tag)
    local is_s = tag.chip == "hitag-s"
    self:call(is_s and "58" or "70")
    return self:call((is_s and "59" or "71") .. tag.id)
  end
  return sim, client
end

return hitag
