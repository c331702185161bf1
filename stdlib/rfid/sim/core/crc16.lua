---Internal. CRC-16/GENIBUS, as Gen2 uses it.
---@param bytes string
---@return integer
return function(bytes)
  local crc = 0xFFFF
  for position = 1, #bytes do
    crc = crc ~ (bytes:byte(position) << 8)
    for _ = 1, 8 do
      crc = (crc & 0x8000 ~= 0 and (crc << 1) ~ 0x1021 or crc << 1) & 0xFFFF
    end
  end
  return crc ~ 0xFFFF
end
