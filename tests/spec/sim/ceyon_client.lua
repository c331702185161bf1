-- A raw Ceyon client.

local bench = require "sim.bench"
local text = require "rfid.internal.base.text"

local ceyon = {}

local function sum(bytes)
  local total = 0
  for _, byte in ipairs { bytes:byte(1, -1) } do
    total = total + byte
  end
  return total % 256
end

-- A binary request, from its command on.
function ceyon.frame(hex)
  local bytes = "\5\1" .. text.unhex(hex)
  return bytes .. string.char(sum(bytes))
end

function ceyon.open(options)
  local sim, address = bench.simulator("ceyon", options or { mode = "binary" })
  local client = bench.connect(address)
  function client:call(hex, timeout)
    self:send(ceyon.frame(hex))
    return bench.hex(self:drain(timeout))
  end
  function client:call_in_ascii(hex)
    self:send(("\00501%s%02X"):format(hex, sum("\00501" .. hex)))
    return self:drain()
  end
  return sim, client, address
end

return ceyon
