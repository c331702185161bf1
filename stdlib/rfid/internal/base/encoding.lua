---Internal. Turns a text file, as editors and spreadsheets really save it, into UTF-8.
local pace = require "rfid.internal.base.pace"

local encoding = {}

local PIECE_BYTES = 1 << 16

-- Windows-1252's bytes 80 to 9F. The others are the same as in Unicode.
-- stylua: ignore
local WINDOWS_1252 = {
  0x20AC, 0x81, 0x201A, 0x192, 0x201E, 0x2026, 0x2020, 0x2021,
  0x2C6, 0x2030, 0x160, 0x2039, 0x152, 0x8D, 0x17D, 0x8F,
  0x90, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
  0x2DC, 0x2122, 0x161, 0x203A, 0x153, 0x9D, 0x17E, 0x178,
}

local MARKS = {
  { "\xFF\xFE\0\0", "<I4" },
  { "\0\0\xFE\xFF", ">I4" },
  { "\xFF\xFE", "<I2" },
  { "\xFE\xFF", ">I2" },
}

---The line that the byte at `position` is in.
---@param bytes string
---@param position integer
---@return integer
local function line_at(bytes, position)
  return select(2, bytes:sub(1, position):gsub("\n", "")) + 1
end

---@param bytes string
---@return string? format For string.unpack, if it is UTF-16 or UTF-32.
local function wide_format(bytes)
  for _, mark in ipairs(MARKS) do
    if bytes:sub(1, #mark[1]) == mark[1] then return mark[2] end
  end
  if bytes:find("^[^\0]\0[^\0]\0") then return "<I2" end
  return bytes:find("^\0[^\0]\0[^\0]") and ">I2" or nil
end

---@param bytes string
---@param format string
---@return string?, string?
local function from_wide(bytes, format)
  local width = string.packsize(format)
  local high, damaged = nil, #bytes % width ~= 0
  local known = setmetatable({}, {
    __index = function(cache, unit)
      local code = string.unpack(format, unit)
      if code >= 0xD800 and code < 0xDC00 then
        high = code
        return ""
      elseif code >= 0xDC00 and code < 0xE000 and high then
        code, high = 0x10000 + (high - 0xD800 << 10) + code - 0xDC00, nil
        return utf8.char(code)
      end
      cache[unit] = code <= 0x10FFFF and utf8.char(code) or "\xFF"
      return cache[unit]
    end,
  })
  local pieces = {}
  for first = 1, #bytes, PIECE_BYTES do
    pieces[#pieces + 1] = bytes:sub(first, first + PIECE_BYTES - 1):gsub(("."):rep(width), known)
    pace(100)
  end
  local converted = table.concat(pieces)
  if damaged or high or not utf8.len(converted) then
    return nil, ("it looks like UTF-%d, but is damaged or cut short"):format(8 * width)
  end
  return converted
end

---@param character string
---@return string
local function from_windows(character)
  return utf8.char(WINDOWS_1252[character:byte() - 0x7F] or character:byte())
end

---A file that was edited with two programs has both, so what is UTF-8 already stays.
---@param run string Bytes above 7F.
---@return string
local function from_mixed(run)
  return utf8.len(run) and run or run:gsub(".", from_windows)
end

---Returns UTF-8 with "\n" line ends and no byte-order mark, or nil and the reason. Bytes that are
---not UTF-8 are taken as Windows-1252, and the second result then says so.
---@param bytes string
---@return string?, string?
function encoding.to_utf8(bytes)
  local format = wide_format(bytes)
  if format then
    local converted, problem = from_wide(bytes, format)
    if not converted then return nil, problem end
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
  return bytes:gsub("[\x80-\xFF]+", from_mixed), note
end

return encoding
