---Internal. Returns a random UUID. It does not use math.random, so that a script's own random
---numbers stay the same.
local mode = require "rfid.internal.base.mode"
local text = require "rfid.internal.base.text"

local source, count = nil, 0

---@return string
local function sixteen_bytes()
  if mode.is_dry_run() then -- where a run must depend on nothing but its seed
    count = count + 1
    return (">I16"):pack(count)
  end
  source = source or assert(io.open("/dev/urandom", "rb"))
  return source:read(16)
end

---@param high integer? With `low`, the bits to use in place of new random ones.
---@param low integer?
---@return string
return function(high, low)
  if not high then
    high, low = (">i8i8"):unpack(sixteen_bytes())
  end
  local version_4 = (">i8i8"):pack(high & ~0xF000 | 0x4000, low & ~(3 << 62) | 2 << 62)
  local digits = text.hex(version_4):lower()
  return (digits:gsub("^(........)(....)(....)(....)", "%1-%2-%3-%4-"))
end
