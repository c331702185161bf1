---Internal. Begins and ends a `reader:hold`, and lets the calls in it use what it knows.
local Hold = require "rfid.internal.reader.hold"
local field = require "rfid.internal.reader.field"
local identity = require "rfid.internal.reader.identity"
local on_close = require "rfid.internal.base.on_close"
local tables = require "rfid.internal.base.tables"

local holding = {}

-- Scanning waits this long for the next call.
local NEXT_CALL_SECONDS = 0.1
local LEAVE_NO_DOUBT = { locked = true, denied = true, range = true, unsupported = true }

---Runs in the worker.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param operation fun(): any, rfid.Error?
---@return any, rfid.Error?
function holding.around(device, target, operation)
  local hold = device.hold
  if not (hold and hold:is_of(target)) then return operation() end
  target.hold = hold.tid and hold
  local result, err = operation()
  if target.seen then hold:note_change(target.seen) end
  if err and not LEAVE_NO_DOUBT[err.code] then hold:forget() end
  device.operating.is_held = true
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
  hold.tid, hold.point = tid or given, target.point
  if tid then
    hold:note_look(tags, target.seen)
    hold:note_identity()
  end
  device.operating.is_held = true
  device.scanner:defer(NEXT_CALL_SECONDS)
  return tags
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param fn fun(tag: rfid.Tag, others: rfid.Tag[]): ...
---@param timeout number?
---@return ...
function holding.run(device, target, fn, timeout)
  local outer = device.hold
  if outer and outer:is_of(target) then return fn(outer.tag, outer.others) end
  local hold = Hold.new(device, target)
  local tags, err = device:call("hold", function()
    return identify(device, hold, target)
  end, timeout)
  if not tags then return nil, err end
  hold.tag, hold.others =
    { id = hold.id, tid = hold.tid, point = hold.point, reader = device.name }, {}
  for _, tag in ipairs(tags) do
    if tag.id ~= hold.id then table.insert(hold.others, tables.merge(tag)) end
  end
  device.hold = hold
  local _ <close> = on_close(function()
    if device.hold ~= hold then return end
    device.hold = nil
    if not device.closed then device.scanner:end_deferral() end
  end)
  return fn(hold.tag, hold.others)
end

return holding
