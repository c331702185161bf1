---Internal. Makes an archive in the ustar format.
local tar = {}

local BLOCK_BYTES = 512
local MAX_NAME_BYTES = 100

---@param name string
---@param size integer
---@param time integer
---@return string
local function header(name, size, time)
  local before = string.pack("c100", name:sub(1, MAX_NAME_BYTES))
    .. ("%07o\0%07o\0%07o\0%011o\0%011o\0"):format(tonumber("644", 8), 0, 0, size, time)
  local after = string.pack("c1c100c8c247", "0", "", "ustar\0" .. "00", "")
  local sum = 8 * (" "):byte()
  for _, byte in ipairs { (before .. after):byte(1, -1) } do
    sum = sum + byte
  end
  return before .. ("%06o\0 "):format(sum) .. after
end

---@param files {name: string, bytes: string}[]
---@param time number In Unix seconds.
---@return string
function tar.encode(files, time)
  local parts = {}
  for _, file in ipairs(files) do
    table.insert(parts, header(file.name, #file.bytes, math.max(0, math.floor(time))))
    table.insert(parts, file.bytes)
    table.insert(parts, ("\0"):rep(-#file.bytes % BLOCK_BYTES))
  end
  return table.concat(parts) .. ("\0"):rep(2 * BLOCK_BYTES)
end

return tar
