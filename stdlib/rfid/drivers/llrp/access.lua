---Internal. Reading, writing, locking and killing one tag on an LLRP reader. These are methods of
---the driver.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local specs = require "rfid.drivers.llrp.specs"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

---@class rfid.LlrpDriver
local access = {}

-- How long the reader waits for the tag. If this process dies, a change can still happen for that
-- long.
local ACCESS_SECONDS = 1
-- The driver gives up sooner, so that a tag that has left does not keep the reader from the next:
-- after two passes through the field, the time that the tag needs, and this margin.
local MARGIN_SECONDS = 0.08
local WORD_SECONDS = 0.02 -- the longest that Gen2 allows for storing one
local LOCK_OR_KILL_SECONDS = 0.15
-- Operations on the reserved bank get ids from a range of their own, by which a trace knows to mask
-- the passwords in their results.
local OP_SPECS, FIRST_SECRET_OP_SPEC = 0x3FFF, 0x8000

local PRIVILEGES = {
  open = "Unlock",
  locked = "Read_Write",
  always_open = "Perma_Unlock",
  always_locked = "Perma_Lock",
}
local DATA_FIELDS = {
  kill = "Kill_Password",
  access = "Access_Password",
  epc = "EPC_Memory",
  tid = "TID_Memory",
  user = "User_Memory",
}

local OVERRUN, LOCKED = "Tag_Memory_Overrun_Error", "Tag_Memory_Locked_Error"
local WEAK, TAG_ERROR = "Insufficient_Power", "Nonspecific_Tag_Error"
local SILENT, READER_ERROR = "No_Response_From_Tag", "Nonspecific_Reader_Error"
local PASSWORD, ZERO_PASSWORD = "Incorrect_Password_Error", "Zero_Kill_Password_Error"

---By number. Those after the reader's error are LLRP 1.1's, and reach us as numbers.
local RESULTS = {
  C1G2Read = { TAG_ERROR, SILENT, READER_ERROR, OVERRUN, LOCKED, PASSWORD },
  C1G2Write = { OVERRUN, LOCKED, WEAK, TAG_ERROR, SILENT, READER_ERROR, PASSWORD },
  C1G2Kill = { ZERO_PASSWORD, WEAK, TAG_ERROR, SILENT, READER_ERROR, PASSWORD },
  C1G2Lock = { WEAK, TAG_ERROR, SILENT, READER_ERROR, PASSWORD, OVERRUN, LOCKED },
}
local MEANINGS = {
  [OVERRUN] = { "range", "the tag has no memory there" },
  [LOCKED] = { "locked", "that memory is locked (give the tag's password)" },
  [WEAK] = { "weak", "the tag has too little power (hold it nearer, or raise the power)" },
  [TAG_ERROR] = { "failed", "the tag refuses (check the password, and what is locked for ever)" },
  [SILENT] = { "failed", "the tag did not answer (it has left, or the password is wrong)" },
  [READER_ERROR] = { "failed", "the reader could not do it (try again)" },
  [PASSWORD] = { "denied", "the password is wrong" },
  [ZERO_PASSWORD] = { "denied", "a tag whose kill password is zero cannot be killed" },
}

---LLRP 1.0.1 has one code for a read of locked memory and a read past the end. Only passwords can
---be locked against reading, so the address tells which it was.
---@param operation string
---@param fields table
---@param name string?
---@return {[1]: rfid.ErrorCode, [2]: string}
local function meaning_of(operation, fields, name)
  if operation == "C1G2Read" and name == TAG_ERROR then
    local is_password = fields.MB == 0 and fields.WordPointer + fields.WordCount <= 4
    return MEANINGS[is_password and LOCKED or OVERRUN]
  end
  return MEANINGS[name] or MEANINGS[READER_ERROR]
end

---@param operation string
---@param fields table
---@param result string|integer
---@return nil, rfid.Error
function access:refusal(operation, fields, result)
  local name, number = RESULTS[operation][result], result
  for index, known in ipairs(RESULTS[operation]) do
    if known == result then
      name, number = known, index
    end
  end
  local code, words = table.unpack(meaning_of(operation, fields, name))
  local cause = ("%s [%s: %s %d]"):format(words, operation, name or "result", number)
  return nil, errors.new(self.session.name, code, cause, { native = number, native_name = name })
end

---The TID to address the tag by, so that another with the same id is not reached: the script's or
---the one just read, whichever is longer.
---@param target rfid.Target
---@return string?
local function tid_of(target)
  local seen = target.seen and target.seen.tid
  return #(target.tid or "") > #(seen or "") and target.tid or seen
end

---@param operation string
---@param fields table
---@return number
local function tag_seconds(operation, fields)
  if operation == "C1G2Read" then return 0 end
  return fields.WriteData and #fields.WriteData // 2 * WORD_SECONDS or LOCK_OR_KILL_SECONDS
end

---@param target rfid.Target
---@param operation string The OpSpec's name.
---@param fields table
---@return table?, rfid.Error?
function access:operate(target, operation, fields)
  self.operations = self.operations % OP_SPECS + 1
  fields.OpSpecID = self.operations + (fields.MB == 0 and FIRST_SECRET_OP_SPEC or 0)
  local changes, seconds = operation ~= "C1G2Read", tag_seconds(operation, fields)
  -- Without events the start of a ROSpec cannot be timed, so the reader itself has to give up.
  local polled_seconds = self.runner.polls and self.finder:look_seconds() + seconds
  local run = {
    purpose = "access",
    seconds = math.min(polled_seconds or ACCESS_SECONDS, ACCESS_SECONDS),
    filter = specs.only(target.id),
    access = specs.aimed(target.id, tid_of(target), operation, fields),
  }
  local patience = 2 * self.finder.pass_seconds + seconds + MARGIN_SECONDS
  local report, err = self.runner:access(run, fields.OpSpecID, patience, changes)
  -- Without a link the AccessSpec cannot be deleted. Wait until it has expired, so that the tag
  -- cannot change after this call returns.
  if not report and changes and not self.session:is_open() then task.sleep(ACCESS_SECONDS) end
  if not report then return nil, err end
  for _, item in ipairs(report.AccessCommandOpSpecResult or {}) do
    local result = item[operation .. "OpSpecResult"]
    if result and result.Result == "Success" then return result end
    if result then return self:refusal(operation, fields, result.Result) end
  end
  return self.session:fail("no_tag", "tag %s has left the field (hold it still)", target.id)
end

---A read of the TID addresses the tag by its id alone, since the runtime uses it to detect that
---another tag with that id has taken the target's place.
function access:read(target, bank, offset, length)
  local result, err = self:operate(bank == "tid" and { id = target.id } or target, "C1G2Read", {
    AccessPassword = target.password,
    MB = gen2.BANK_NUMBERS[bank],
    WordPointer = offset // 2,
    WordCount = length // 2,
  })
  if not result then return nil, err end
  return self.session:exactly(length, result.ReadData)
end

function access:write(target, bank, offset, data)
  return self:operate(target, "C1G2Write", {
    AccessPassword = target.password,
    MB = gen2.BANK_NUMBERS[bank],
    WordPointer = offset // 2,
    WriteData = data,
  })
end

function access:write_id(target, new_id)
  return gen2.rewrite_epc(self, target, text.unhex(new_id))
end

function access:lock(target, states)
  local payloads = {}
  for _, area in ipairs(gen2.AREAS) do
    local privilege = PRIVILEGES[states[area]]
    table.insert(payloads, privilege and { Privilege = privilege, DataField = DATA_FIELDS[area] })
  end
  local fields = { AccessPassword = target.password, C1G2LockPayload = payloads }
  return self:operate(target, "C1G2Lock", fields)
end

function access:kill(target)
  return self:operate(target, "C1G2Kill", { KillPassword = target.password })
end

return access
