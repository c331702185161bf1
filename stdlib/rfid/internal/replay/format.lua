---Internal. Reads the lines of a trace, whose format is in docs/tracing.md. Every later release
---must read all that this one does.
local encoding = require "rfid.internal.base.encoding"
local pace = require "rfid.internal.base.pace"
local text = require "rfid.internal.base.text"

local format = {
  ---The events whose bytes went to the reader.
  SENT = { send = true, look = true, auto = true, ping = true, ack = true },
  LINK_EVENTS = { open = true, close = true, lost = true },
  ---With room for the line ends that Windows may have added.
  MAX_MIB = 80,
}

local VERSION = 1
local MAX_HIDDEN_BYTES = 1 << 20

---@class rfid.trace.Entry
---@field line integer
---@field time number
---@field reader string
---@field side string? The number of a link that the reader opened to us.
---@field event string
---@field rest string
---@field bytes string? Of a `hide` line, as many question marks.

---@param first_line string
---@return string?
local function version_of(first_line)
  return first_line:gsub("^\xEF\xBB\xBF", ""):match "^tagloom%-trace +(%d+)%s*$"
end

---@param content string
---@return fun(): string? Each line with its end.
local function lines_of(content)
  return content:gmatch "[^\n]*\n?"
end

---@param rest string
---@return string?
local function bytes_of(rest)
  local quoted = rest:match '^"([^"]*)"'
  if quoted then return (quoted:gsub("\\x(%x%x)", text.unhex)) end
  return text.unhex(rest:match "^[^#]*")
end

---@param content string
---@param line integer
---@return rfid.trace.Entry?
local function parse(content, line)
  local digits, label, event, rest = content:match "^%s*(%d[%d.]*)%s+(%S+)%s+(%l+)[ \t]*([^\r\n]*)"
  local time = tonumber(digits or "")
  if not time or time == math.huge then return nil end
  local reader, side = label:match "^([^@]*)@?(.*)"
  local entry = { line = line, time = time, reader = reader, event = event, rest = rest }
  entry.side = side ~= "" and side or nil
  if event == "hide" then
    local count, cause = rest:match "^(%d+) *(.*)"
    if not count or tonumber(count) > MAX_HIDDEN_BYTES then return nil end
    entry.bytes, entry.rest = ("?"):rep(tonumber(count)), cause
  elseif event == "recv" or format.SENT[event] then
    entry.bytes = bytes_of(rest)
    if not entry.bytes then return nil end
  end
  return entry
end

---Gives the entries one by one, and raises at a line that is none. A last line without its end was
---cut off, and is left out.
---@param next_line fun(): string?
---@param name string For errors.
---@return fun(): rfid.trace.Entry?
local function entries_of(next_line, name)
  local version, line = version_of(next_line() or ""), 1
  if not version then
    error(('%s is not a trace: its first line is not "tagloom-trace %d"'):format(name, VERSION), 0)
  elseif tonumber(version) > VERSION then
    local message =
      "%s is a trace of version %s, and this Tagloom reads up to version %d (update it)"
    error(message:format(name, version, VERSION), 0)
  end
  return function()
    for content in next_line do
      line = line + 1
      pace()
      if content:byte(-1) ~= 10 then return nil end
      if not content:find "^%s*#" and content:find "%S" then
        return parse(content, line)
          or error(("%s:%d: this is not a line of a trace"):format(name, line), 0)
      end
    end
  end
end

---@param content string
---@return boolean
function format.is_trace(content)
  return version_of(content:match "^[^\n]*") ~= nil
end

---@param content string
---@param name string
---@return fun(): rfid.trace.Entry?
function format.entries_in(content, name)
  return entries_of(lines_of(content), name)
end

---Whether the comment at its top says that Tagloom 0.1 has recorded it.
---@param path string
---@return boolean
function format.is_of_0_1(path)
  local file <close> = io.open(path, "rb")
  local start = file and file:read(400) or ""
  return start:gsub("\0", ""):find "\n# Recorded by Tagloom 0%.1%." ~= nil
end

---Reads the file as it is needed, unless an editor has made it UTF-16. Raises if it is no trace.
---@param path string
---@return fun(): rfid.trace.Entry?, nil, nil, file* to_close
function format.open(path)
  local file, problem = io.open(path, "rb")
  if not file then error("cannot open " .. problem, 0) end
  local size = file:seek "end" or 0
  file:seek "set"
  local start, unreadable = file:read(2)
  file:seek "set"
  local ran, entries = pcall(function()
    if unreadable then error(("cannot read %s: %s"):format(path, unreadable), 0) end
    if size > format.MAX_MIB << 20 then
      error(("%s is larger than a trace can be (%d MiB)"):format(path, format.MAX_MIB), 0)
    end
    local is_wide = start == "\xFF\xFE" or start == "\xFE\xFF"
    local lines = is_wide and lines_of(encoding.to_utf8(file:read "a") or "") or file:lines "L"
    return entries_of(lines, path)
  end)
  if ran then return entries, nil, nil, file end
  file:close()
  error(entries, 0)
end

return format
