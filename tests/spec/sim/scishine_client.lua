-- A raw Scishine client.

local bench = require "sim.bench"
local text = require "rfid.internal.base.text"

local scishine = { CONNECT = "00 00000000 00000000" }

-- By the byte, unlike the simulator's.
local function crc(bytes)
  local value = 0xFFFF
  for position = 1, #bytes do
    local x = value >> 8 ~ bytes:byte(position)
    x = x ~ x >> 4
    value = (value << 8 ~ x << 12 ~ x << 5 ~ x) & 0xFFFF
  end
  return (">I2"):pack(value ~ 0xFFFF)
end
assert(crc "123456789" == "\xD6\x4E")

function scishine.wrap(body)
  return "\xAA" .. (body .. crc(body)):gsub("[\xAA\x55\xFF]", "\xFF%0") .. "\x55"
end

-- `hex` is the command and its arguments.
function scishine.frame(hex, dst)
  local bytes = text.unhex(hex)
  return scishine.wrap((">BBs2"):pack(dst or 0, 0, bytes:sub(1, 1) .. "\x80" .. bytes:sub(2)))
end

function scishine.connect(address)
  local client = bench.connect(address)
  -- Returns errno, the results in hex, and the sender.
  function client:call(hex, dst)
    self:send(scishine.frame(hex, dst))
    local reply = self:drain()
    if not reply then return nil end
    local body = reply:sub(2, -2):gsub("\xFF(.)", "%1"):sub(1, -3)
    assert(reply == scishine.wrap(body), "a damaged reply")
    return ("b"):unpack(body, 6), text.hex(body:sub(7)), body:byte(2)
  end
  function client:results(hex)
    local errno, results = self:call(hex)
    assert(errno == 0, errno)
    return results
  end
  function client:configure(setting)
    for _, request in ipairs { "02", "03" .. setting, "04 01" } do
      self:results(request)
    end
  end
  return client
end

function scishine.open(options)
  local sim, address = bench.simulator("scishine", options)
  local client = scishine.connect(address)
  client:call(scishine.CONNECT)
  return sim, client, address
end

return scishine
