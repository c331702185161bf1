---Internal. Reading and writing tag memory, for every family: any length and alignment, only the
---named tag, and read back. Everything here runs in the reader's worker.
local errors = require "rfid.internal.base.errors"
local features = require "rfid.internal.reader.features"
local field = require "rfid.internal.reader.field"
local identity = require "rfid.internal.reader.identity"
local outcome = require "rfid.internal.reader.outcome"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local memory = {}

local TRIES = 2
local ACCESS_PASSWORD_OFFSET = 4
local MAX_KNOWN_BANKS = 64

---A run of whole words in one bank of one tag.
---@class rfid.Span
---@field target rfid.Target
---@field rules rfid.MemoryRules
---@field bank string
---@field first integer
---@field stop integer The offset after its last byte.

---Finds the tag, and works out which of its words a request touches.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param request {bank: string, offset: integer, data: string?}
---@param length integer
---@return rfid.Span?, rfid.Error?
local function cover(device, target, request, length)
  local driver, offset = device.driver, request.offset
  if not tables.index_of(driver.memory.banks, request.bank) then
    return device:unsupported(('reach the bank "%s"'):format(request.bank))
  end
  local there, err = field.confirm(device, target, request.data ~= nil)
  if not there then return nil, err end
  local rules = driver.memory
  if driver.memory.rules_for then
    rules, err = driver.memory.rules_for(driver, target, request)
    if not rules then return nil, err end
  end
  local stop = offset + length + -(offset + length) % rules.word_bytes
  if stop > rules.end_address then
    return device.session:fail(
      "range",
      "no memory can be reached past byte %d",
      rules.end_address - 1
    )
  end
  local first = offset - offset % rules.word_bytes
  return { target = target, rules = rules, bank = request.bank, first = first, stop = stop }
end

---Iterates over the offset and size of each command's piece. Outputs that are due are switched
---between pieces, so that a long transfer does not stretch a pulse.
---@param device rfid.ReaderDevice
---@param rules rfid.MemoryRules
---@param first integer
---@param stop integer
---@return fun(): integer?, integer?
local function each_piece(device, rules, first, stop)
  local most, offset, size = rules.max_transfer_bytes, first, 0
  return function()
    offset = offset + size
    if offset >= stop then return nil end
    if offset > first then device:do_urgent_work() end
    size = math.min(most - (rules.aligned and offset % most or 0), stop - offset)
    return offset, size
  end
end

---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param first integer
---@param stop integer
---@return string?, rfid.Error?
local function read_words(device, span, first, stop)
  local pieces, read = {}, device.driver.memory.read
  for offset, size in each_piece(device, span.rules, first, stop) do
    local bytes, err
    for _ = 1, TRIES do
      bytes, err = device:when_not_busy(read, device.driver, span.target, span.bank, offset, size)
      if bytes or errors.is_refusal(err) or not device.session:is_open() then break end
    end
    if not bytes then return nil, err end
    if span.target.hold then span.target.hold:note_answer() end
    pieces[#pieces + 1] = bytes
  end
  return table.concat(pieces)
end

---A line writes label after label of one model, so in a hold the reach of its banks is remembered.
---@param span rfid.Span
---@return string?
local function bank_of_model(span)
  return span.target.hold and identity.model_of(span.target.tid) .. span.bank
end

---@param device rfid.ReaderDevice
---@param span rfid.Span
---@return boolean
local function is_known_to_fit(device, span)
  return span.stop <= (device.bank_reach[bank_of_model(span)] or 0)
end

---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param fits boolean
local function note_reach(device, span, fits)
  local key = bank_of_model(span)
  if not key or fits and is_known_to_fit(device, span) then return end
  if #text.sorted_keys(device.bank_reach) >= MAX_KNOWN_BANKS then device.bank_reach = {} end
  device.bank_reach[key] = fits and span.stop or nil
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param request {bank: string, offset: integer, length: integer}
---@return string?, rfid.Error?
function memory.read(device, target, request)
  if not features.has(device, "read") then return device:unsupported "read tag memory" end
  local span, err = cover(device, target, request, request.length)
  if not span then return nil, err end
  local words, failure = read_words(device, span, span.first, span.stop)
  if not words then return nil, failure end
  note_reach(device, span, true)
  local skipped = request.offset - span.first
  return words:sub(skipped + 1, skipped + request.length)
end

---Whether the last word has to be read first, since a tag takes the words that fit before it
---refuses the one that does not.
---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param data string
---@return boolean
local function may_not_fit(device, span, data)
  local rules = span.rules
  return #data > rules.word_bytes and not (rules.exact_end or is_known_to_fit(device, span))
end

---Pads `data` to whole words with what the tag holds there, and makes sure that it fits.
---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param offset integer
---@param data string
---@return string?, rfid.Error?
local function fill_words(device, span, offset, data)
  local word = span.rules.word_bytes
  local before, after = offset - span.first, span.stop - offset - #data
  local last_word, first_word = "", ""
  local err
  if before + after > 0 or may_not_fit(device, span, data) then
    last_word, err = read_words(device, span, span.stop - word, span.stop)
    if not last_word then return nil, err end
  end
  if before > 0 then
    first_word = last_word
    if span.stop - span.first > word then
      first_word, err = read_words(device, span, span.first, span.first + word)
      if not first_word then return nil, err end
    end
  end
  return first_word:sub(1, before) .. data .. last_word:sub(word - after + 1)
end

---A write may change the very password that reading it back needs.
---@param span rfid.Span
---@param image string
---@return rfid.Span
local function after_write(span, image)
  local start = ACCESS_PASSWORD_OFFSET
  if span.bank ~= "reserved" or span.stop <= start then return span end
  local old = text.unhex(span.target.password or "00000000")
  local bank = ("\0"):rep(start) .. old
  bank = bank:sub(1, span.first) .. image .. bank:sub(span.stop + 1)
  if not span.target.password and (span.first > start or span.stop < start + 4) then return span end
  local password = text.hex(bank:sub(start + 1, start + 4))
  return tables.merge(span, { target = tables.merge(span.target, { password = password }) })
end

---Reads what the tag holds after a write that may or may not have changed its password.
---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param image string
---@param first integer
---@param stop integer
---@return string?, rfid.Error?
local function read_back(device, span, image, first, stop)
  return outcome.investigate(device, function()
    local changed = after_write(span, image)
    local held, err = read_words(device, changed, first, stop)
    if held or changed == span or errors.is_unanswered(err) then return held, err end
    return read_words(device, span, first, stop)
  end)
end

---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param cause rfid.Error
---@return nil, rfid.Error
local function uncertain(device, span, cause)
  return outcome.uncertain(device, span.target, "was written", cause, "write it again")
end

---Whether a write that was refused as `locked` may have changed its first word. A tag takes words
---in order, up to the first that is locked.
---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param piece string
---@param err rfid.Error
---@return boolean
local function may_be_partly_written(device, span, piece, err)
  local word = span.rules.word_bytes
  if err.code ~= "locked" or #piece <= word then return false end
  local held, unread = read_words(device, span, span.first, span.first + word)
  return held == piece:sub(1, word) or not held and not errors.is_refusal(unread)
end

---Sends one piece. After a failure it looks at the tag, and only then tries again.
---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param image string
---@param offset integer
---@param size integer
---@param failure rfid.Error? Of a first try that a batch has made.
---@return true?, rfid.Error?
local function write_piece(device, span, image, offset, size, failure)
  local driver, err = device.driver, nil
  local start = offset - span.first
  local piece = image:sub(start + 1, start + size)
  local absence
  local function send()
    if features.may_hit_others(device) then
      absence = select(2, field.confirm(device, span.target, true))
    end
    if absence then return nil, absence end
    return driver.memory.write(driver, span.target, span.bank, offset, piece)
  end
  for try = 1, TRIES do
    local written
    if try == 1 and failure then
      err = failure
    else
      written, err = device:when_not_busy(send)
    end
    if written then return true end
    if absence and start == 0 and try == 1 then return nil, absence end
    if absence then return uncertain(device, span, absence) end
    if errors.is_refusal(err) then break end
    if outcome.may_have_hit_others(device, span.target, err) then
      return uncertain(device, span, err)
    end
    local held = read_back(device, span, image, offset, offset + #piece)
    if not held then return uncertain(device, span, err) end
    if held == piece then return true end
  end
  local ran_past_end = err.code == "range" and is_known_to_fit(device, span)
  if
    start == 0
    and errors.is_refusal(err)
    and not ran_past_end
    and not may_be_partly_written(device, span, piece, err)
  then
    return nil, err
  end
  local message = "%s; the tag may be partly written"
  return nil, errors.new(device.name, err.code, message:format(errors.cause(err)), err)
end

---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param image string
---@param held string? What a batch has read back.
---@return true?, rfid.Error?
local function verify(device, span, image, held)
  local err
  if not held then
    held, err = read_back(device, span, image, span.first, span.stop)
  end
  if not held then return uncertain(device, span, err) end
  if held == image then
    local is_target, unlike = identity.check_still_there(device, span.target)
    if is_target then return true end
    return uncertain(device, span, unlike)
  end
  local same = 0
  while held:byte(same + 1) == image:byte(same + 1) do
    same = same + 1
  end
  return device.session:fail(
    "verify_failed",
    "tag %s reads back differently from byte %d on (write it again, or replace it)",
    span.target.id,
    span.first + same
  )
end

---What has become of a write in a batch.
---@alias rfid.BatchedWrite {failure: rfid.Error?, held: string?}

---Sends a write of one piece together with the reads around it, where the driver can.
---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param image string
---@param tries_last_word boolean
---@param reads_back boolean
---@return rfid.BatchedWrite? Nil if the write has not been tried.
local function write_in_batch(device, span, image, tries_last_word, reads_back)
  local batch, word, steps = device.driver.memory.batch, span.rules.word_bytes, {}
  local _, size = each_piece(device, span.rules, span.first, span.stop)()
  if not (batch and size == #image and (tries_last_word or reads_back)) then return nil end
  if tries_last_word then steps[1] = { offset = span.stop - word, size = word } end
  table.insert(steps, { offset = span.first, data = image })
  local write, password = #steps, after_write(span, image).target.password
  if reads_back then
    steps[write + 1] = { offset = span.first, size = size, password = password }
  end
  local done, err = device:when_not_busy(batch, device.driver, span.target, span.bank, steps)
  if done and done[write] then return { held = done[write + 1] } end
  return err and (not done or #done == write - 1) and { failure = err } or nil
end

---Makes the words to write, and tries them in a batch.
---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param request {offset: integer, data: string, verify: boolean}
---@return string? image
---@return rfid.BatchedWrite|rfid.Error|nil
local function begin_write(device, span, request)
  local data = request.data
  if #data == span.stop - span.first and may_not_fit(device, span, data) then
    local batched = write_in_batch(device, span, data, true, request.verify)
    if batched then return data, batched end
  end
  local image, unread = fill_words(device, span, request.offset, data)
  if not image then return nil, unread end
  return image, write_in_batch(device, span, image, false, request.verify)
end

---@param device rfid.ReaderDevice
---@param span rfid.Span
---@param image string
---@param batched rfid.BatchedWrite?
---@return true?, rfid.Error?
local function write_pieces(device, span, image, batched)
  if batched and not batched.failure then return true end
  for offset, size in each_piece(device, span.rules, span.first, span.stop) do
    local written, err = write_piece(device, span, image, offset, size, batched and batched.failure)
    if not written then return nil, err end
  end
  return true
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param request {bank: string, offset: integer, data: string, verify: boolean}
---@return true?, rfid.Error?
function memory.write(device, target, request)
  if not features.has(device, "write") then return device:unsupported "write tag memory" end
  local span, err = cover(device, target, request, #request.data)
  if not span then return nil, err end
  local image, batched = begin_write(device, span, request)
  if not image then return nil, batched end
  local written, failure = write_pieces(device, span, image, batched)
  note_reach(device, span, written == true)
  if not written then return nil, failure end
  if request.verify then return verify(device, span, image, batched and batched.held) end
  -- A write can change the PC, by which some readers address a tag.
  if target.hold then target.hold:forget() end
  return true
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@return table?, rfid.Error?
function memory.describe(device, target)
  if not features.has(device, "tag_info") then return device:unsupported "describe a tag's chip" end
  local there, absence = field.confirm(device, target)
  if not there then return nil, absence end
  return device:retrying(device.driver.memory.describe, device.driver, target)
end

return memory
