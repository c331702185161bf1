---Internal. What the encoding station does to one tag.
local policy = require "rfid.policy"
local rfid = require "rfid"
local station = require "rfid.station"

local ISO_BIT = 0x0100 -- of the PC
local WORD_DIGITS = 4
local MAX_ID_DIGITS = 124

---A tag that the station has begun or finished, as its ledger keeps it.
---@class rfid.CommissionJob: rfid.LedgerRecord
---@field id string The id that the tag is to have.
---@field old_id string
---@field data string?
---@field bank string?
---@field offset integer?
---@field afi integer?
---@field locking boolean? Its id and data are verified, and locking may have begun.
---@field done boolean?

---@class rfid.Encoder
---@field private reader rfid.Reader
---@field private options rfid.CommissionOptions
---@field private station rfid.Station
---@field ledger rfid.Ledger
local Encoder = {}
Encoder.__index = Encoder

---@param reader rfid.Reader
---@param options rfid.CommissionOptions
---@param owner rfid.Station
---@return rfid.Encoder
function Encoder.new(reader, options, owner)
  local self = { reader = reader, options = options, station = owner, ledger = owner:ledger() }
  return setmetatable(self, Encoder)
end

---@private
---@param code rfid.ErrorCode
---@param format string
---@param ... any
---@return nil, rfid.Error
function Encoder:fail(code, format, ...)
  return nil, self.station:error(code, format:format(...))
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
  job.id = station.argument("next_id: the new id", id, "id")
  if #job.id % WORD_DIGITS ~= 0 or #job.id > MAX_ID_DIGITS then
    station.fail "next_id: the new id must be whole words of four hex digits, for at most 62 bytes"
  end
  -- epc.encode returns an ISO identifier with its PC.
  if math.type(detail) == "integer" and detail & ISO_BIT ~= 0 then job.afi = detail & 0xFF end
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
  station.argument("commission: the data", job.data, "string")
  return job
end

---The job that a tag has already, or else a new one.
---@param tag rfid.Tag
---@return rfid.CommissionJob?, rfid.Error?
function Encoder:job_for(tag)
  local known, err = self.ledger:find(tag.id, tag.tid)
  if err then return nil, err end
  -- An id that this station did not give may be that of every label on the roll.
  if known and (tag.tid or known.id ~= known.old_id) then return known end
  if self.options.blank then
    local ran, is_blank = station.try(self.options.blank, tag)
    if not ran then
      rfid.log.error(is_blank)
      return self:fail("failed", "tag %s was not encoded: the filter `blank` has failed", tag.id)
    end
    if not is_blank then return self:fail("wrong_tag", "tag %s is not a blank", tag.id) end
  end
  if self.options.next_id and not self.reader:can "write_id" then
    return self:fail("unsupported", "this reader cannot change a tag's id")
  end
  if self.options.policy then
    local fits, unfit = policy.check_tid(self.options.policy, self.reader, tag)
    if not fits then return nil, unfit end
  end
  local planned, job, why = station.try(self.plan, self, tag)
  if not planned then rfid.log.error(job) end
  if planned and job then
    planned, why = self.ledger:add(job)
    if planned then return job end
  end
  return self:fail("failed", "tag %s was not encoded: %s", tag.id, why or job)
end

---What the tag holds where the job's data goes.
---@private
---@param tag rfid.Tag
---@param job rfid.CommissionJob
---@return string?, rfid.Error?
function Encoder:read_data(tag, job)
  if (job.data or "") == "" then return "" end
  return self.reader:read(tag, { length = #job.data, offset = job.offset, bank = job.bank })
end

---@private
---@param tag rfid.Tag
---@param job rfid.CommissionJob
---@return boolean?, rfid.Error?
function Encoder:holds_data(tag, job)
  local held, err = self:read_data(tag, job)
  if not held then return nil, err end
  return held == (job.data or "")
end

---Whether an id is what a renaming leaves that was cut short: some new words, and then the old.
---@param id string
---@param job rfid.CommissionJob
---@return boolean
local function is_half_renamed(id, job)
  if #id ~= #job.id and #id ~= #job.old_id then return false end
  local written = 0
  while
    written < #id and id:sub(1, written + WORD_DIGITS) == job.id:sub(1, written + WORD_DIGITS)
  do
    written = written + WORD_DIGITS
  end
  local shared = math.min(#id, #job.old_id)
  return id:sub(written + 1, shared) == job.old_id:sub(written + 1, shared)
end

---False if the tag has been changed elsewhere since this station last had it.
---@param tag rfid.Tag
---@param job rfid.CommissionJob
---@return boolean?, rfid.Error?
function Encoder:is_as_left(tag, job)
  local is_verified = job.locking or job.done
  if tag.id == job.id or tag.id == job.old_id and not is_verified then return true end
  if not is_verified and is_half_renamed(tag.id, job) then
    -- Another station's id can look like that by chance, but its data would be there too.
    local held, err = self:read_data(tag, job)
    if not held then return nil, err end
    if not (held:find "[^\0]" and held:find "[^\xFF]") then return true end
  end
  local cause = is_verified and "tag %s was encoded as %s, and renamed since"
    or "tag %s was to become %s here, and has been encoded elsewhere since"
  return false, select(2, self:fail("wrong_tag", cause, tag.id, job.id))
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
---@param stay rfid.CommissionStay
---@return true?, rfid.Error?
function Encoder:encode(seen, stay)
  local reader, options, job = self.reader, self.options, stay.job
  local tag = { id = job.id, tid = job.tid, point = seen.point, reader = seen.reader }
  local how = { old_password = options.password, blank = not job.locking }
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
      stay.renaming = done and "done" or stay.renaming or "tried"
      stay.timing:mark "id"
    end
    if done then
      done, err = self:write_data(tag, job)
    end
    if done and options.policy then
      done, err = self.ledger:update(job, { locking = true })
    end
  end
  stay.timing:mark "data"
  if done and options.policy then
    done, err = options.policy:apply(reader, tag, how)
  end
  if done then
    done, err = self.ledger:update(job, { done = true, data = false })
  end
  stay.timing:mark(options.policy and "policy" or "data")
  return done, err
end

return Encoder
