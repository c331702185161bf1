---Internal. Begins and ends a `reader:hold`, and lets the calls in it use what it knows.
local Hold = require "rfid.internal.reader.hold"
local field = require "rfid.internal.reader.field"
local identity = require "rfid.internal.reader.identity"
local on_close = require "rfid.internal.base.on_close"
local tables = require "rfid.internal.base.tables"
local zones = require "rfid.internal.reader.zones"

local holding = {}

-- Scanning waits this long for the next call.
local NEXT_CALL_SECONDS = 0.1
local LEAVE_NO_DOUBT = { locked = true, denied = true, range = true, unsupported = true }

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@return rfid.Hold?
local function hold_of(device, target)
  for _, hold in ipairs(device.holds) do
    if hold:is_of(target) then return hold end
  end
  return nil
end

---Runs in the worker.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param operation fun(): any, rfid.Error?
---@return any, rfid.Error?
function holding.around(device, target, operation)
  local hold = hold_of(device, target)
  if not hold then return operation() end
  target.hold, target.alone =
    hold.is_unique and hold or nil, hold.alone and target.id == hold.first_id
  local result, err = operation()
  if target.seen then hold:note_change(target.seen) end
  if err and not LEAVE_NO_DOUBT[err.code] then hold:forget() end
  device.operating.hold = hold
  device.scanner:defer(NEXT_CALL_SECONDS)
  return result, err
end

---Finds the tag and its TID. Runs in the worker.
---@param device rfid.ReaderDevice
---@param hold rfid.Hold
---@param target rfid.Target
---@return rfid.Tag[]?, rfid.Error?
local function identify(device, hold, target)
  local given = target.tid
  target.tid = nil
  local tags, err = field.confirm(device, target)
  if not tags then return nil, err end
  local tid, unread = identity.unique_tid(device, target.seen)
  if tid == nil then return nil, unread end
  target.tid = given
  local same, unlike =
    identity.check(device, target, tables.merge(target.seen, { tid = tid or nil }))
  if not same then return nil, unlike end
  hold.tid, hold.point, hold.is_unique = tid or given, target.point, tid ~= false
  if tid then
    hold:note_look(tags, target.seen)
    hold:note_identity()
  end
  device.operating.hold = hold
  device.scanner:defer(NEXT_CALL_SECONDS)
  return tags
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param fn fun(tag: rfid.Tag, others: rfid.Tag[]): ...
---@param timeout number?
---@return ...
function holding.run(device, target, fn, timeout)
  local outer = hold_of(device, target)
  if outer then return fn(outer.tag, outer.others) end
  local hold = Hold.new(device, target)
  local tags, err = device:call("hold", function()
    return identify(device, hold, target)
  end, timeout)
  if not tags then return nil, err end
  local plan = device.options.zones
  local point = target.zone and target.zone.name
    or plan and zones.by_antenna(plan)[target.seen.antenna]
    or hold.point
  hold.tag, hold.others = { id = hold.id, tid = hold.tid, point = point, reader = device.name }, {}
  for _, tag in ipairs(zones.label(plan, tags)) do
    if tag.id ~= hold.id then table.insert(hold.others, tables.merge(tag)) end
  end
  table.insert(device.holds, hold)
  local _ <close> = on_close(function()
    table.remove(device.holds, tables.index_of(device.holds, hold))
    if not (device.closed or device.holds[1]) then device.scanner:end_deferral() end
  end)
  return fn(hold.tag, hold.others)
end

return holding
