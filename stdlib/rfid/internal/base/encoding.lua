---Internal. Turns a text file, as editors and spreadsheets really save it, into UTF-8.
local core = require "rfid.core.text"

local encoding = {}

local MARKS = {
  { "\xFF\xFE\0\0", "UTF-32LE" },
  { "\0\0\xFE\xFF", "UTF-32BE" },
  { "\xFF\xFE", "UTF-16LE" },
  { "\xFE\xFF", "UTF-16BE" },
}

---@param bytes string
---@return string
local function with_plain_line_ends(bytes)
  return (bytes:gsub("\r\r?\n", "\n"):gsub("\r", "\n"))
end

---The line that the byte at `position` is in.
---@param bytes string
---@param position integer
---@return integer
function encoding.line_at(bytes, position)
  return select(2, with_plain_line_ends(bytes:sub(1, position)):gsub("\n", "")) + 1
end

---@param bytes string
---@return string? name The encoding's, if it is UTF-16 or UTF-32.
function encoding.wide_name(bytes)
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
      -- "ß" before a closing quote happens to be UTF-8 too.
      return utf8.len(run) and run:byte() ~= 0xDF and run or run:gsub(".", characters)
    end)
  )
end

---@param bytes string
---@param name string?
---@return string?, string? problem, integer? line
local function convert(bytes, name)
  -- Without its mark, which would make one run with a first letter in Windows-1252.
  if not name then return from_windows_1252((bytes:gsub("^\u{FEFF}", ""))) end
  if name == "UTF-8" and utf8.len(bytes) then return bytes end
  local text, problem, before = core.to_utf8(bytes, name)
  if text or problem then return text, problem end
  local wide = name:match "^UTF%-%d%d"
  problem = wide and ("it looks like %s, but is damaged or cut short"):format(wide)
    or ("it is not valid %s (is that its encoding?)"):format(name)
  return nil, problem, encoding.line_at(before, #before)
end

---Gives UTF-8 with "\n" line ends and no byte-order mark.
---@param bytes string
---@param name string? iconv's. By default Windows-1252, which may be mixed with UTF-8.
---@return string?, string? problem, integer? line
function encoding.decode(bytes, name)
  local text, problem, line = convert(bytes, name)
  if not text then return nil, problem, line end
  while text:sub(1, 3) == "\u{FEFF}" do
    text = text:sub(4)
  end
  text = with_plain_line_ends(text)
  if text:sub(-1) == "\x1A" then text = text:sub(1, -2) end -- DOS's end of file
  local nul = text:find("\0", 1, true)
  if not nul then return text end
  problem = "it is not a text file (remove its NUL byte, or save it as plain text, in UTF-8)"
  return nil, problem, encoding.line_at(text, nul)
end

---Returns the text as `decode` does, or nil and the reason. Bytes that are not Unicode are taken as
---Windows-1252, and the second result then says so.
---@param bytes string
---@return string?, string?
function encoding.to_utf8(bytes)
  local valid, position = utf8.len(bytes)
  local name = encoding.wide_name(bytes) or valid and "UTF-8" or nil
  local text, problem, line = encoding.decode(bytes, name)
  if not text then return nil, line and ("%s; see line %d"):format(problem, line) or problem end
  if name then return text end
  local note = "line %d is not UTF-8, so it was read as Windows-1252"
  return text, note:format(encoding.line_at(bytes, position))
end

return encoding
