---Internal. Turns a text file, as editors and spreadsheets really save it, into UTF-8.
local core = require "rfid.core.text"

local encoding = {}

local MARKS = {
  { "\xFF\xFE\0\0", "UTF-32LE" },
  { "\0\0\xFE\xFF", "UTF-32BE" },
  { "\xFF\xFE", "UTF-16LE" },
  { "\xFE\xFF", "UTF-16BE" },
}

---The line that the byte at `position` is in.
---@param bytes string
---@param position integer
---@return integer
local function line_at(bytes, position)
  return select(2, bytes:sub(1, position):gsub("\n", "")) + 1
end

---@param bytes string
---@return string? name The encoding's, if it is UTF-16 or UTF-32.
local function wide_encoding(bytes)
  for _, mark in ipairs(MARKS) do
    if bytes:sub(1, #mark[1]) == mark[1] then return mark[2] end
  end
  if bytes:find("^[^\0]\0[^\0]\0") then return "UTF-16LE" end
  return bytes:find("^\0[^\0]\0[^\0]") and "UTF-16BE" or nil
end

---A file that was edited with two programs has both encodings, so what is UTF-8 already stays.
---@param bytes string
---@return string?, string?
local function from_windows_1252(bytes)
  local characters = {}
  for byte = 0x80, 0xFF do
    local character, problem = core.to_utf8(string.char(byte), "CP1252")
    if problem then return nil, problem end
    -- Five bytes are unassigned. Windows reads each as the control character of that number.
    characters[string.char(byte)] = character or utf8.char(byte)
  end
  return (
    bytes:gsub("[\x80-\xFF]+", function(run)
      return utf8.len(run) and run or run:gsub(".", characters)
    end)
  )
end

---Returns UTF-8 with "\n" line ends and no byte-order mark, or nil and the reason. Bytes that are
---not UTF-8 are taken as Windows-1252, and the second result then says so.
---@param bytes string
---@return string?, string?
function encoding.to_utf8(bytes)
  local wide = wide_encoding(bytes)
  if wide then
    local converted, problem = core.to_utf8(bytes, wide)
    if not converted then
      return nil,
        problem or ("it looks like %s, but is damaged or cut short"):format(wide:sub(1, 6))
    end
    bytes = converted
  end
  while bytes:sub(1, 3) == "\xEF\xBB\xBF" do
    bytes = bytes:sub(4)
  end
  bytes = bytes:gsub("\r\r?\n", "\n"):gsub("\r", "\n")
  if bytes:sub(-1) == "\x1A" then bytes = bytes:sub(1, -2) end -- DOS's end of file
  if bytes:find("\0", 1, true) then
    return nil, "it is not a text file (save it as plain text, in UTF-8)"
  end
  local valid, position = utf8.len(bytes)
  if valid then return bytes end
  local note = ("line %d is not UTF-8, so it was read as Windows-1252"):format(
    line_at(bytes, position)
  )
  local converted, problem = from_windows_1252(bytes)
  return converted, problem or note
end

return encoding
