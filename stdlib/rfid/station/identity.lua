---Internal. Finds what tells one tag from another while its id is being changed: its TID.
local text = require "rfid.internal.base.text"

local SERIAL_STARTS = 9 -- in hex digits: the first four bytes only name the chip

---@param reader rfid.Reader
---@param tag rfid.Tag
---@param length integer
---@return string?, rfid.Error?
local function read_tid(reader, tag, length)
  local bytes, err = reader:read(
    { id = tag.id, point = tag.point, reader = tag.reader },
    { bank = "tid", length = length }
  )
  return bytes and text.hex(bytes), err
end

---Returns the TID, or false if the tag has none that is unique, or nil and an error.
---@param reader rfid.Reader
---@param tag rfid.Tag
---@return string|false|nil, rfid.Error?
return function(reader, tag)
  if not reader:can "write_id" then return false end
  local tid, err = read_tid(reader, tag, 12)
  if not tid and err.code == "range" then
    tid, err = read_tid(reader, tag, 8)
  elseif not tid and err.code == "failed" and read_tid(reader, tag, 4) then
    -- Some readers do not say why a read fails. If the chip's name reads well, it is the length.
    tid, err = read_tid(reader, tag, 12)
    if not tid and err.code == "failed" then return false end
  end
  if tid then
    return tid:find("[^0]", SERIAL_STARTS) and tid:find("[^F]", SERIAL_STARTS) and tid or false
  end
  if err.code == "range" or err.code == "unsupported" then return false end
  return nil, err
end
