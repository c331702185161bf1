---Internal. A server's option `allow`: the IP addresses and networks that may connect.
local core = require "rfid.core.link"
local validate = require "rfid.internal.base.validate"

local allow = {}

local IPV4_BITS, IPV6_BITS = 32, 128

---@param text string
---@return string? bytes Sixteen.
---@return integer? bits How many of their first bits count.
local function parse(text)
  local host, prefix = text:match "^([%x.:]+)/(%d%d?%d?)$"
  local bytes = not text:find "[^%x.:/]" and core.ip_bytes(host or text)
  local width = text:find ":" and IPV6_BITS or IPV4_BITS
  local bits = tonumber(prefix) or width
  if not bytes or bits > width then return nil end
  return bytes, IPV6_BITS - width + bits
end

local ENTRY = validate.kind(
  { required = true },
  'an IP address, or a network like "192.0.2.0/24"',
  function(value)
    return type(value) == "string" and parse(value) and value or nil
  end
)

allow.KIND = validate.list { of = ENTRY }

---@param entry string
---@param client string Sixteen bytes.
---@return boolean
local function covers(entry, client)
  local network, bits = parse(entry)
  local whole, rest = bits // 8, bits % 8
  return network:sub(1, whole) == client:sub(1, whole)
    and (rest == 0 or (network:byte(whole + 1) ~ client:byte(whole + 1)) >> 8 - rest == 0)
end

---@param list string[]? Without one, all may connect.
---@param ip string
---@return boolean
function allow.admits(list, ip)
  local client = core.ip_bytes(ip)
  for _, entry in ipairs(client and list or {}) do
    if covers(entry, client) then return true end
  end
  return list == nil
end

return allow
