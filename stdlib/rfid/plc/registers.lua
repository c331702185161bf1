---Internal. The register map of docs/plant/plc.md. Bytes fill registers high byte first.
local rfid = require "rfid"

local registers = {
  FIELD_AT = 0,
  MAILBOX_AT = 36,
  REQUEST_SIZE = 120,
  MAX_DATA_BYTES = 128,
}

local MAX_ID_BYTES, MAX_TID_BYTES = 64, 32
local FIELD = ">I2 I2 I2 I2 c64"
local MAILBOX = ">I2 I2 I2 I2 I2 I2 c128"
local REQUEST_HEAD = ">I2 I2 I2 I2 I2 I2 I2 I2 c64 c32"

---PLC programs depend on these numbers, so they never change.
registers.RESULTS = {
  ok = 0,
  no_tag = 1,
  wrong_tag = 2,
  many_tags = 3,
  locked = 4,
  denied = 5,
  range = 6,
  weak = 7,
  verify_failed = 8,
  uncertain = 9,
  timeout = 10,
  offline = 11,
  busy = 12,
  unsupported = 13,
  protocol = 14,
  failed = 15,
  bad_request = 20,
  kit_failed = 21,
}

registers.REFUSALS = { none = 0, incomplete = 1, out_of_turn = 2, busy = 3, not_stored = 4 }

---@class rfid.PlcRequest
---@field sequence integer
---@field sender integer
---@field command integer
---@field bank integer
---@field offset integer
---@field length integer
---@field tag {id: string, tid: string?}? Nil if it names none, or a length is out of range.
---@field data string Shorter than `length` if the write ended before that.
---@field bytes string All of it, to recognise it when it comes again.

---@class rfid.PlcAnswer
---@field sequence integer
---@field sender integer
---@field result integer
---@field data string

---@param bytes string
---@return integer[]
local function words_of(bytes)
  local words = { string.unpack((">I2"):rep(#bytes // 2), bytes) }
  words[#words] = nil -- the position after them
  return words
end

---@param heartbeat integer
---@param tags rfid.Tag[]? Nil while they are not known.
---@return integer[]
function registers.of_field(heartbeat, tags)
  local count = math.min(tags and #tags or 0, 0xFFFF)
  local id = count == 1 and rfid.unhex(tags[1].id) or ""
  if #id > MAX_ID_BYTES then id = "" end
  return words_of(FIELD:pack(heartbeat & 0xFFFF, tags and 1 or 0, count, #id, id))
end

---@param next_sequence integer
---@param refusal integer
---@param answer rfid.PlcAnswer
---@return integer[]
function registers.of_mailbox(next_sequence, refusal, answer)
  local sequence, sender, result, data = answer.sequence, answer.sender, answer.result, answer.data
  return words_of(MAILBOX:pack(next_sequence, refusal, sequence, sender, result, #data, data))
end

---@param words integer[] What one write has put at register 0 and after.
---@return rfid.PlcRequest? request Nil if the write ended before the data.
function registers.to_request(words)
  local count = math.min(#words, registers.REQUEST_SIZE)
  local bytes = (">I2"):rep(count):pack(table.unpack(words, 1, count))
  if #bytes < REQUEST_HEAD:packsize() then return nil end
  local sequence, sender, command, bank, offset, length, id_size, tid_size, id, tid, data_at =
    REQUEST_HEAD:unpack(bytes)
  local names_tag = id_size >= 1 and id_size <= MAX_ID_BYTES and tid_size <= MAX_TID_BYTES
  return {
    sequence = sequence,
    sender = sender,
    command = command,
    bank = bank,
    offset = offset,
    length = length,
    tag = names_tag and {
      id = rfid.hex(id:sub(1, id_size)),
      tid = tid_size > 0 and rfid.hex(tid:sub(1, tid_size)) or nil,
    } or nil,
    data = bytes:sub(data_at, data_at + length - 1),
    bytes = bytes,
  }
end

return registers
