-- Internal. A Ceyon reader's dealings with tags: the commands of verbose mode, which wait for a tag
-- and take whichever comes, and the reports of continuous mode.

local refusal = require "rfid.sim.core.refusal"
local text = require "rfid.internal.base.text"
local wire = require "rfid.sim.ceyon.wire"

local MAX_WRITE_BYTES = 112
local VTO_UNIT_SECONDS = 0.1
local FIRST_REPORT_CODE = 0xA0

local CONTINUOUS = { name = "continuous", operation = "inventory" }

---A tag command that is waiting for a tag.
---@class rfid.sim.ceyon.Job
---@field request rfid.sim.ceyon.Request
---@field exchange rfid.sim.Exchange
---@field channel integer from 1
---@field seconds_left number
---@field broken_seconds? number for which it has tried a broken antenna

local access = {}

local function uid_of(reader, tag)
  local uid = text.unhex(tag.id)
  return reader.options.uid_order == "lsb" and uid:reverse() or uid
end

local function check_length(reader, length, writes)
  if writes and length > MAX_WRITE_BYTES then refusal.raise(wire.WRITE_TOO_LONG) end
  if length > reader.options.max_length then refusal.raise(wire.TOO_LONG) end
  if length == 0 then refusal.raise(wire.WRONG_LENGTH) end
end

---Refuses a command that is wrong whatever is in the field.
---@param reader rfid.sim.ceyon.Reader
---@param request rfid.sim.ceyon.Request
---@param exchange rfid.sim.Exchange
---@return rfid.sim.ceyon.Job
function access.begin(reader, request, exchange)
  local registers, channel = reader.registers, (request.code & 0x0F) + 1
  local writes = exchange.operation == "write"
  if channel > reader.antenna_count then refusal.raise(wire.NO_SUCH_CHANNEL) end
  if not registers:enables(channel) then refusal.raise(wire.CHANNEL_DISABLED) end
  if not registers:is_set "VRM" then
    refusal.raise(writes and wire.WRITE_FAILED or wire.READ_FAILED)
  end
  if exchange.operation ~= "inventory" then check_length(reader, request.length, writes) end
  local seconds = registers.values.VTO * VTO_UNIT_SECONDS
  return { request = request, exchange = exchange, channel = channel, seconds_left = seconds }
end

local function write(job, tag)
  local done, reason = job.exchange:write(tag, job.request.data, function(target, part)
    return target:write(job.request.address, part)
  end)
  if not done then
    refusal.raise(reason == "left" and wire.TAG_WRITE_FAILED or wire.WRITE_FAILED)
  end
end

local function act(reader, job, tag)
  local operation, request = job.exchange.operation, job.request
  if operation == "inventory" then return uid_of(reader, tag) end
  if operation == "write" then return write(job, tag) end
  return tag:read(request.address, request.length) or refusal.raise(wire.READ_FAILED)
end

local function fail_slowly(reader, job)
  job.broken_seconds = (job.broken_seconds or 0) + reader.machine:round_seconds()
  if job.broken_seconds < reader.options.antenna_error_seconds then return end
  refusal.raise(reader.options.antenna_error)
end

---One round of a job.
---@param reader rfid.sim.ceyon.Reader
---@param job rfid.sim.ceyon.Job
---@return string? reply nil while it goes on waiting
function access.attempt(reader, job)
  local machine, exchange, antennas = reader.machine, job.exchange, { [job.channel] = true }
  if machine.field.broken[job.channel] then return fail_slowly(reader, job) end
  local is_inventory = exchange.operation == "inventory"
  local tags = is_inventory and machine:round(antennas, exchange)
    or machine.field:answering(antennas)
  if #tags > 1 then refusal.raise(wire.COLLISION) end
  if tags[1] and (is_inventory or exchange:reach(tags[1])) then
    return wire.reply(job.request.binary, job.request.code, act(reader, job, tags[1]))
  end
  job.seconds_left = job.seconds_left - machine:round_seconds()
  if job.seconds_left < machine:round_seconds() / 2 then refusal.raise(reader.options.no_tag) end
end

local function report(reader, channel, tag)
  local registers, values = reader.registers, reader.registers.values
  local data = uid_of(reader, tag)
  if registers:is_set "TRC" then data = values.RTB > 0 and tag:read(values.RTA, values.RTB) end
  if not data then return end
  reader.machine:report(wire.reply(registers:is_set "CAP", FIRST_REPORT_CODE + channel - 1, data))
end

---One round of continuous mode, over all enabled channels.
---@param reader rfid.sim.ceyon.Reader
---@return boolean # whether there is any tag to go on for
function access.report_all(reader)
  local any = false
  for channel = 1, reader.antenna_count do
    local antennas = { [channel] = reader.registers:enables(channel) }
    local tags, certain = reader.machine:round(antennas, CONTINUOUS)
    if #tags == 1 then report(reader, channel, tags[1]) end
    any = any or #tags == 1 or not certain
  end
  return any
end

return access
