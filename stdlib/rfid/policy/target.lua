---Internal. Makes sure that all the steps of a policy reach one physical tag, and no stray.
local errors = require "rfid.internal.base.errors"
local field = require "rfid.internal.reader.field"
local handles = require "rfid.internal.device.handles"
local look = require "rfid.internal.reader.look"
local task = require "rfid.core.task"
local thresholds = require "rfid.internal.reader.thresholds"

local target = {}

-- A reader that reports stays tells of a tag at the edge of its field, on its way in.
local APPROACH_SECONDS = 2

---A single read can pass a threshold by chance, and the reports of some readers know none. So a
---tag that the script has from a reader is measured again. One that it names by id is not.
---@param reader rfid.Reader
---@param tag rfid.Tag
---@return true?, rfid.Error?
local function await_near(reader, tag)
  local device = handles[reader].device
  if tag.reader ~= reader.name or not thresholds.margin(device.options, tag) then return true end
  local online, offline = device:perform(task.uptime)
  if not online then return nil, offline end
  local deadline = task.uptime() + APPROACH_SECONDS
  local result, err
  repeat
    result, err = look.lasting({ { reader = reader, point = tag.point } }, 0)
    if not result then return nil, err end
    if field.find(result.tags, tag.id) then return true end
    task.signal():wait(0.01)
  until task.uptime() >= deadline
  local code = field.find(result.weak, tag.id) and "weak" or "no_tag"
  local cause = "tag %s was left as it is, since it is not near enough for the reader's threshold"
  return nil, errors.new(reader.name, code, cause:format(tag.id))
end

---Calls `fn` with the tag, which is held.
---@param reader rfid.Reader
---@param tag rfid.Tag
---@param fn fun(tag: rfid.Tag): true?, rfid.Error?
---@param needs_tid boolean?
---@return true?, rfid.Error?
function target.hold(reader, tag, fn, needs_tid)
  local near, far = await_near(reader, tag)
  if not near then return nil, far end
  local was_held = false
  local done, err = reader:hold(tag, function(held)
    was_held = true
    return fn(held)
  end)
  -- A tag whose TID cannot be read can still be reached by its id.
  if not (was_held or needs_tid) and err.code == "failed" then return fn(tag) end
  return done, err
end

return target
