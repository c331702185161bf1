---Internal. The option `framing`, which says how a device marks its messages. Every user of the
---codec "stream" checks it with KIND, and gives the result to `for_codec`.
local checksum = require "rfid.internal.base.checksum"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local framing = {}

---Empty, it means lines.
---@class rfid.Framing
---@field start string? The bytes that each message begins with.
---@field stop string? The bytes that it ends with.
---@field size integer? Its fixed size.
---@field length_at integer? Where its length field is, from 0.
---@field length_size integer? 1 to 4 bytes.
---@field length_order "big"|"little"|nil
---@field length_adjust integer? Added to the length, to give the bytes that follow the field.
---@field pause number? Seconds of silence that end a message.
---@field checksum string|rfid.ChecksumParameters|nil
---@field checksum_from integer? The first byte that it covers, from 0. By default, after `start`.
---@field checksum_order "big"|"little"|nil
---@field trailer integer? Unchecked bytes after `stop`.
---@field limit integer? The most bytes that a message may have.

framing.MAX_MESSAGE_BYTES = 1 << 20

local DEFAULT_LIMIT_BYTES = 64 << 10
-- Garbage that looks like a length holds later messages back until that many bytes have come.
local DEFAULT_LENGTH_LIMIT_BYTES = 4096
local STALL_SECONDS = 2
local MAX_MARK_BYTES = 16

local MARK = validate.kind(nil, "a string of 1 to 16 bytes", function(value, name, from_text)
  if type(value) ~= "string" then return nil end
  local bytes = not from_text and value or text.unhex(value)
  if not bytes then validate.fail("%s must be hex in an address, such as 0D0A", name) end
  return #bytes >= 1 and #bytes <= MAX_MARK_BYTES and bytes or nil
end)
local ORDER = validate.choice { "big", "little" }
local OFFSET = validate.integer { min = 0, max = 255 }
local SIZE = validate.integer { min = 1, max = framing.MAX_MESSAGE_BYTES }

local SCHEMA = {
  start = MARK,
  stop = MARK,
  size = SIZE,
  length_at = OFFSET,
  length_size = validate.integer { min = 1, max = 4 },
  length_order = ORDER,
  length_adjust = validate.integer { min = -32768, max = 32767 },
  pause = validate.seconds { min = 0.001, max = 60 },
  checksum = checksum.KIND,
  checksum_from = OFFSET,
  checksum_order = ORDER,
  trailer = validate.integer { min = 1, max = MAX_MARK_BYTES },
  limit = SIZE,
}

local NEEDS = {
  length_size = "length_at",
  length_order = "length_at",
  length_adjust = "length_at",
  checksum_from = "checksum",
  checksum_order = "checksum",
  trailer = "stop",
}

---@param given rfid.Framing
---@return integer
local function limit_of(given)
  local usual = given.length_at and DEFAULT_LENGTH_LIMIT_BYTES or DEFAULT_LIMIT_BYTES
  return given.limit or given.size or usual
end

---For a message with a size or a length.
---@param given rfid.Framing
---@return string?
local function problem_of_counted(given)
  local header = given.length_at and given.length_at + (given.length_size or 1) or 0
  local tail = #(given.stop or "") + (given.checksum and checksum.size(given.checksum) or 0)
  local least = math.max(header, #(given.start or "")) + tail
  if given.size and given.length_at then return "give size or length_at, not both" end
  if given.trailer then return "trailer is not for messages with a size or a length" end
  if (given.length_at or math.huge) < #(given.start or "") then
    return "length_at counts from the message's first byte, so it cannot be inside start"
  end
  if (given.size or least) < least then return ("size must be %d or more"):format(least) end
  least = given.size or least
  return limit_of(given) < least and ("limit must be %d or more"):format(least) or nil
end

---@param given rfid.Framing
---@return string?
local function problem_of(given)
  for _, key in ipairs(text.sorted_keys(NEEDS)) do
    if given[key] and not given[NEEDS[key]] then return key .. " needs " .. NEEDS[key] end
  end
  if given.size or given.length_at then return problem_of_counted(given) end
  if given.checksum and not given.stop then return "checksum needs stop, size or length_at" end
  if given.pause and (given.start or given.stop) then
    return "pause goes alone, or with size or length_at"
  end
  return nil
end

---A table, or "lines". As text, `start:02,stop:03,checksum:xor`.
framing.KIND = validate.kind(
  { default = {} },
  '"lines" or a table like { start = "\\2", stop = "\\3" }',
  function(value, name, from_text)
    if value == "lines" then return {} end
    local is_text = from_text and type(value) == "string"
    local given = is_text and {} or value
    for item in (is_text and value or ""):gmatch "[^,]+" do
      local key, content = item:match "^([^:]*):(.*)$"
      if not key then validate.fail("%s: in an address, write it like start:02,stop:03", name) end
      given[key] = content
    end
    if type(given) ~= "table" then return nil end
    local checked = validate.options(given, SCHEMA, name, is_text)
    local problem = problem_of(checked)
    return problem and validate.fail("%s: %s", name, problem) or checked
  end
)

---@param checked rfid.Framing
---@return string
function framing.KIND.to_text(checked)
  local items = {}
  for index, key in ipairs(text.sorted_keys(checked)) do
    local shown = SCHEMA[key] == MARK and text.hex or key == "checksum" and checksum.to_text
    items[index] = key .. ":" .. (shown or tostring)(checked[key])
  end
  return items[1] and table.concat(items, ",") or "lines"
end

---What the codec is set up with.
---@param checked rfid.Framing
---@param typed boolean? The link is a keyboard.
---@return table
function framing.for_codec(checked, typed)
  local pause = checked.pause or (checked.size or checked.length_at) and STALL_SECONDS
  local sum = checked.checksum
  return tables.merge({
    typed = typed,
    limit = limit_of(checked),
    pause_us = pause and math.floor(pause * 1e6),
    length_size = checked.length_at and 1,
    checksum_from = #(checked.start or ""),
    checksum_order = sum and checksum.usual_order(sum),
  }, checked)
end

return framing
