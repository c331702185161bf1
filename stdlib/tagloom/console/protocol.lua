---Internal. What a console's front end and its session say to each other. On a socket, a message is
---one byte for its kind, four for the size of its text, and that text.
---
---After sending `evaluate` or `complete`, the front end waits for `done` before it sends either
---again.
local pace = require "rfid.internal.base.pace"

local protocol = { VERSION = 1, MAX_TEXT_BYTES = 64 << 10 }

---@alias rfid.ConsoleSend fun(kind: string, text: string)

local KINDS = {
  "hello", -- to the front end, first of all: "VERSION NAME"
  "output",
  "error", -- like output, but for standard error
  "completions", -- names, with spaces between
  "done", -- "ok" or "failed"
  "exit", -- the exit status
  "screen", -- to the session: "WIDTH HEIGHT COLOUR", with 0 for no terminal and for no colour
  "evaluate",
  "complete", -- the text before the cursor
  "cancel",
  "support", -- "script" if that is wanted too. The answer is `file`s, and `done` with any problem
  "file", -- to the front end: a name, a line end, and bytes to add to that file
}
local HEADER, HEADER_BYTES = ">BI4", 5

local numbers = {}
for number, kind in ipairs(KINDS) do
  numbers[kind] = number
end

---@param kind string
---@param text string
---@return string
function protocol.encode(kind, text)
  return HEADER:pack(numbers[kind], #text) .. text
end

---Gives the message at `position` and the position after it; nil if it is not all there yet, or
---false if it is no message.
---@param bytes string
---@param position integer
---@return string|false|nil kind, string? text, integer? next_position
function protocol.parse(bytes, position)
  local first = position + HEADER_BYTES
  if #bytes + 1 < first then return nil end
  local number, size = HEADER:unpack(bytes, position)
  if not KINDS[number] or size > protocol.MAX_TEXT_BYTES then return false end
  if #bytes + 1 < first + size then return nil end
  return KINDS[number], bytes:sub(first, first + size - 1), first + size
end

---Calls `receive` for each message, until the stream ends or has bytes that are not a message.
---@param stream rfid.Stream
---@param receive rfid.ConsoleSend
function protocol.pump(stream, receive)
  local bytes = ""
  while true do
    local more, position = stream:read(), 1
    if not more then return end
    bytes = bytes .. more
    while true do
      local kind, text, after = protocol.parse(bytes, position)
      if kind == false then return end
      if not kind then break end
      position = after
      receive(kind, text)
      pace()
    end
    bytes = bytes:sub(position)
  end
end

return protocol
