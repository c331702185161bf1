---Internal. Checksums, high byte first.
local crc = {}

---CRC-16/IBM-3740. It starts from FFFF, so blank memory does not pass.
---@param bytes string
---@return string
function crc.crc16(bytes)
  local sum = 0xFFFF
  for position = 1, #bytes do
    sum = sum ~ bytes:byte(position) << 8
    for _ = 1, 8 do
      sum = (sum << 1 ~ (sum >> 15) * 0x1021) & 0xFFFF
    end
  end
  return string.pack(">I2", sum)
end

---Each byte's share of a CRC-32, worked out at its first use.
local CRC32_STEPS = setmetatable({}, {
  __index = function(steps, byte)
    local sum = byte
    for _ = 1, 8 do
      sum = sum >> 1 ~ (sum & 1) * 0xEDB88320
    end
    steps[byte] = sum
    return sum
  end,
})

---As in Ethernet and zlib.
---@param bytes string
---@return string
function crc.crc32(bytes)
  local sum = 0xFFFFFFFF
  for position = 1, #bytes do
    sum = sum >> 8 ~ CRC32_STEPS[(sum ~ bytes:byte(position)) & 0xFF]
  end
  return string.pack(">I4", sum ~ 0xFFFFFFFF)
end

return crc
