---Internal. Leaves a record of each call that changes a tag: in the journal, and in the log if it
---fails, since the script may never look at the result.
local journal = require "rfid.internal.state.journal"
local log = require "rfid.internal.base.log"

---@param entry rfid.JournalEntry
---@param err rfid.Error?
local function warn_of(entry, err)
  if not err or err.code == "misuse" then return end
  -- The driver has logged an error for other tags that it knows to have hit.
  if err.code == "wrong_tag" and err.tags then return end
  local action = entry.action == "native" and entry.detail or entry.action
  log.warn(err, { failed = action, tag = entry.tag, code = err.code })
end

---Like `device:call`.
---@param device rfid.ReaderDevice
---@param entry rfid.JournalEntry
---@param operation fun(): any, rfid.Error?
---@param timeout number?
---@return any, rfid.Error?
return function(device, entry, operation, timeout)
  local recorded, ended = journal.around(device, entry, operation), false
  local result, err = device:call(entry.action, function()
    device.connection:await_negotiation()
    -- Logged in the worker, since the operation goes on even if its caller is cancelled.
    local done, failure = recorded()
    ended = true
    warn_of(entry, failure)
    return done, failure
  end, timeout)
  if not ended then warn_of(entry, err) end
  if err then return nil, err end
  return result
end
