-- Internal. The 125 kHz module's frames: AA, station, length, command or status, data, BCC, BB.
-- Nothing is escaped, so only the length tells where one ends.

local STX, ETX = "\xAA", "\xBB"
local MAX_LENGTH = 242

---@class rfid.sim.hitag.Request
---@field station integer
---@field code integer
---@field data string

local wire = {}

local function bcc(bytes)
  local sum = 0
  for position = 1, #bytes do
    sum = sum ~ bytes:byte(position)
  end
  return string.char(sum)
end

---@type rfid.sim.Cutter
function wire.next_request(input, position)
  while true do
    position = input:find(STX, position, true)
    if not position then return nil, #input + 1 end
    local station, length, code = input:byte(position + 1, position + 3)
    if not length then return nil, position end
    if length >= 1 and length <= MAX_LENGTH then
      local last = position + 2 + length
      if last + 2 > #input then return nil, position end
      if input:sub(last + 1, last + 2) == bcc(input:sub(position + 1, last)) .. ETX then
        return { station = station, code = code, data = input:sub(position + 4, last) }, last + 3
      end
    end
    position = position + 1
  end
end

---@param station integer
---@param data? string nil for a failure
---@return string
function wire.reply(station, data)
  local body = ("Bs1"):pack(station, data and "\0" .. data or "\1")
  return STX .. body .. bcc(body) .. ETX
end

---Spoils the BCC.
---@param frame string
---@return string
function wire.garble(frame)
  return frame:sub(1, -3) .. string.char(frame:byte(-2) ~ 0x01) .. ETX
end

return wire
