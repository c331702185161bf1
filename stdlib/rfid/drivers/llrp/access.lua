---Internal. Reading, writing, locking and killing one tag on an LLRP reader. These are methods of
---the driver.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local specs = require "rfid.drivers.llrp.specs"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

---@class rfid.LlrpDriver
local access = {}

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

---@param op_specs table[]
---@return number seconds That the tag needs for them. 0 if they change nothing.
local function tag_seconds(op_specs)
  local seconds = 0
  for _, op_spec in ipairs(op_specs) do
    if op_spec.C1G2Write then
      seconds = seconds + #op_spec.C1G2Write.WriteData // 2 * WORD_SECONDS
    elseif not op_spec.C1G2Read then
      seconds = seconds + LOCK_OR_KILL_SECONDS
    end
  end
  return seconds
end

---Gives the OpSpecs consecutive ids. All are for one bank.
---@param op_specs table[]
---@return integer first, integer last
function access:number(op_specs)
  if self.operations + #op_specs > OP_SPECS then self.operations = 0 end
  local last
  for _, op_spec in ipairs(op_specs) do
    local _, fields = next(op_spec)
    self.operations = self.operations + 1
    last = self.operations + (fields.MB == 0 and FIRST_SECRET_OP_SPEC or 0)
    fields.OpSpecID = last
  end
  return last - #op_specs + 1, last
end

---@param report table
---@param operation string
---@param op_spec integer
---@return table?
local function result_in(report, operation, op_spec)
  for _, item in ipairs(report.AccessCommandOpSpecResult or {}) do
    local result = item[operation .. "OpSpecResult"]
    if result and result.OpSpecID == op_spec then return result end
  end
  return nil
end

---Has the reader do the OpSpecs in order. It stops at the first that fails.
---@param target rfid.Target
---@param op_specs table[] Each has its fields under its name.
---@return table[]? results Of those that worked. Nil if that is not known.
---@return rfid.Error?
function access:perform(target, op_specs)
  local order, results = { id = target.id, tid = tid_of(target), op_specs = op_specs }, {}
  order.seconds, order.first, order.last = tag_seconds(op_specs), self:number(op_specs)
  local report, err = self.dispatcher:run(order)
  -- Without a link the AccessSpec cannot be deleted. Wait until it has expired, so that the tag
  -- cannot change after this call returns.
  local may_be_armed = not report and order.seconds > 0 and not self.session:is_open()
  if may_be_armed then task.sleep(specs.ACCESS_SECONDS) end
  if not report then return nil, err end
  if not next(report) then
    return self.session:fail("no_tag", "tag %s has left the field (hold it still)", target.id)
  end
  for index, op_spec in ipairs(op_specs) do
    local operation, fields = next(op_spec)
    local result = result_in(report, operation, fields.OpSpecID)
    if not result then
      return self.session:fail("protocol", "it sent no result for %s", operation)
    end
    if result.Result ~= "Success" then
      return results, select(2, self:refusal(operation, fields, result.Result))
    end
    results[index] = result
  end
  return results
end

---@param target rfid.Target
---@param op_spec table
---@return table?, rfid.Error?
function access:operate(target, op_spec)
  local results, err = self:perform(target, { op_spec })
  return results and results[1], err
end

---@param target rfid.Target
---@param bank string
---@param step rfid.MemoryStep
---@return table
local function op_spec_for(target, bank, step)
  local fields = {
    AccessPassword = step.password or target.password,
    MB = gen2.BANK_NUMBERS[bank],
    WordPointer = step.offset // 2,
    WordCount = step.size and step.size // 2,
    WriteData = step.data,
  }
  return { [step.data and "C1G2Write" or "C1G2Read"] = fields }
end

---A read of the TID addresses the tag by its id alone, since the runtime uses it to detect that
---another tag with that id has taken the target's place.
function access:read(target, bank, offset, length)
  local op_spec = op_spec_for(target, bank, { offset = offset, size = length })
  local result, err = self:operate(bank == "tid" and { id = target.id } or target, op_spec)
  if not result then return nil, err end
  return self.session:exactly(length, result.ReadData)
end

function access:write(target, bank, offset, data)
  return self:operate(target, op_spec_for(target, bank, { offset = offset, data = data }))
end

function access:batch(target, bank, steps)
  local loader, op_specs, done = self.runner.loader, {}, {}
  if not loader:reuses() or #steps > loader.most_op_specs then return done end
  for index, step in ipairs(steps) do
    op_specs[index] = op_spec_for(target, bank, step)
  end
  local results, err = self:perform(target, op_specs)
  if not results then
    if #steps > loader.most_op_specs then return done end -- as its refusal has just shown
    return nil, err
  end
  for index, result in ipairs(results) do
    local value, fault = true, nil
    if steps[index].size then
      value, fault = self.session:exactly(steps[index].size, result.ReadData)
    end
    if not value then return nil, fault end
    done[index] = value
  end
  return done, err
end

---In a hold, the id is read back with the write, which saves a round to find it.
function access:write_id(target, new_id)
  local function write(_, _, bank, offset, data)
    local steps = { { offset = offset, data = data }, { offset = offset, size = #data } }
    local done, err = self:batch(target, bank, steps)
    if done and done[1] then return done[2] and gen2.id_in(done[2]) or true end
    if err then return nil, err end
    return self:write(target, bank, offset, data)
  end
  return gen2.rewrite_epc(self, target, text.unhex(new_id), target.hold and write)
end

function access:lock(target, states)
  local payloads = {}
  for _, area in ipairs(gen2.AREAS) do
    local privilege = PRIVILEGES[states[area]]
    table.insert(payloads, privilege and { Privilege = privilege, DataField = DATA_FIELDS[area] })
  end
  local fields = { AccessPassword = target.password, C1G2LockPayload = payloads }
  return self:operate(target, { C1G2Lock = fields })
end

function access:kill(target)
  return self:operate(target, { C1G2Kill = { KillPassword = target.password } })
end

return access
