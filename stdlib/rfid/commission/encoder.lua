---Internal. What the encoding station does to one tag.
local arguments = require "rfid.internal.reader.arguments"
local check = require "rfid.internal.check"
local errors = require "rfid.internal.errors"
local iso = require "rfid.epc.iso"
local log = require "rfid.internal.log"

---@class rfid.Encoder
---@field private reader rfid.Reader
---@field private options rfid.CommissionOptions
---@field private ledger rfid.Ledger
local Encoder = {}
Encoder.__index = Encoder

---@param reader rfid.Reader
---@param options rfid.CommissionOptions
---@param ledger rfid.Ledger
---@return rfid.Encoder
function Encoder.new(reader, options, ledger)
  return setmetatable({ reader = reader, options = options, ledger = ledger }, Encoder)
end

---@param code rfid.ErrorCode
---@param format string
---@param ... any
---@return nil, rfid.Error
function Encoder:fail(code, format, ...)
  return nil, errors.new(self.reader.name, code, format:format(...))
end

---@private
---@param tag rfid.Tag
---@param job rfid.CommissionJob
---@return true?, any
function Encoder:choose_id(tag, job)
  local range, serial = self.options.serials, nil
  if range then
    local err
    serial, err = require("rfid.store").next(range.name, { first = range.first, last = range.last })
    if not serial then return nil, err end
  end
  local id, detail = self.options.next_id(tag, serial)
  if not id then return nil, detail or "next_id gave no id" end
  job.id = arguments.new_id(id)
  -- epc.encode returns an ISO identifier with its PC.
  if math.type(detail) == "integer" and detail & iso.PC_BIT ~= 0 then job.afi = detail & 0xFF end
  local earlier, failure = self.ledger:find(job.id)
  if earlier or failure then return nil, failure or "next_id gave " .. job.id .. " before" end
  return true
end

---Asks the script for the id and the data. Raises for a mistake of the script's.
---@private
---@param tag rfid.Tag
---@return rfid.CommissionJob?, any
function Encoder:plan(tag)
  local options = self.options
  local job = { id = tag.id, old_id = tag.id, tid = tag.tid, afi = options.afi }
  if options.next_id then
    local chosen, why = self:choose_id(tag, job)
    if not chosen then return nil, why end
  end
  local data = options.data
  if type(data) == "function" then
    local why
    data, why = data(job.id, tag)
    if not data then return nil, why or "data gave nothing" end
  end
  job.data = data and options.layout and options.layout:encode(data) or data
  job.bank, job.offset = (options.layout or {}).bank, (options.layout or {}).offset
  check.value(job.data, check.string(), "commission: the data")
  return job
end

---The job that a tag has already, or else a new one.
---@param tag rfid.Tag
---@return rfid.CommissionJob?, rfid.Error?
function Encoder:job_for(tag)
  local known, err = self.ledger:find(tag.id, tag.tid)
  if err then return nil, err end
  if known and (known.locking or known.done) and known.id ~= tag.id then
    return self:fail("wrong_tag", "tag %s was encoded as %s, and renamed since", tag.id, known.id)
  end
  -- An id that this station did not give may be that of every label on the roll.
  if known and (tag.tid or known.id ~= known.old_id) then return known end
  if self.options.blank and not self.options.blank(tag) then
    return self:fail("wrong_tag", "tag %s is not a blank", tag.id)
  end
  if self.options.next_id and not self.reader:can "write_id" then
    return self:fail("unsupported", "this reader cannot change a tag's id")
  end
  local planned, job, why = pcall(self.plan, self, tag)
  if not planned then log.error(job) end
  if planned and job then
    planned, why = self.ledger:open(job)
    if planned then return job end
  end
  return self:fail("failed", "tag %s was not encoded: %s", tag.id, why or job)
end

---@private
---@param tag rfid.Tag
---@param job rfid.CommissionJob
---@return boolean?, rfid.Error?
function Encoder:holds_data(tag, job)
  if (job.data or "") == "" then return true end
  local held, err =
    self.reader:read(tag, { length = #job.data, offset = job.offset, bank = job.bank })
  if not held then return nil, err end
  return held == job.data
end

---@private
---@param tag rfid.Tag
---@param job rfid.CommissionJob
---@return true?, rfid.Error?
function Encoder:write_data(tag, job)
  -- A tag that cannot be recognised may be a finished one, and locked.
  local is_anonymous = not job.tid and job.id == job.old_id
  if not job.data or is_anonymous and self:holds_data(tag, job) then return true end
  local request = { data = job.data, offset = job.offset, bank = job.bank }
  request.password = self.options.password
  return self.reader:write(tag, request)
end

---Each step looks before it acts, so this also finishes a tag that an earlier try left half done.
---@param seen rfid.Tag
---@param job rfid.CommissionJob
---@return true?, rfid.Error?
function Encoder:encode(seen, job)
  local reader, options = self.reader, self.options
  local tag = { id = job.id, tid = job.tid, point = seen.point, reader = seen.reader }
  local done, err = true, nil
  if job.locking then -- it may refuse writes by now, and have been anywhere since
    done, err = self:holds_data(tag, job)
    if done == false then
      return self:fail(
        "verify_failed",
        "the data of tag %s has changed since it was written",
        tag.id
      )
    end
  else
    if seen.id ~= job.id or job.afi then
      done, err = reader:write_id(seen, job.id, { password = options.password, afi = job.afi })
      job.renamed = job.renamed or done
    end
    if done then
      done, err = self:write_data(tag, job)
    end
    if done and options.policy then
      done, err = self.ledger:advance(job, "locking")
    end
  end
  if done and options.policy then
    done, err = options.policy:apply(reader, tag, { old_password = options.password })
  end
  if not done then return nil, err end
  return self.ledger:advance(job, "done")
end

return Encoder
