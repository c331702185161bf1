---Internal. Whether the station is doing its job, for /readyz and the page's headline.
local activity = require "rfid.core.activity"
local journal = require "rfid.internal.state.journal"
local overview = require "tagloom.status.overview"
local versions = require "rfid.internal.script.versions"

local FAILURES_IN_A_ROW = 3
-- An outbox may be slow for a while, and fail for a moment.
local SLOW_OUTBOX_SECONDS = 30
local FAILING_OUTBOX_SECONDS = 3

---@param reasons string[]
local function add_failed_parts(reasons)
  for _, device in ipairs(versions.live_devices()) do
    local parts = device.health and device.connection.online and device.health:failed_parts()
    for _, part in ipairs(parts or {}) do
      table.insert(reasons, ("%s: %s"):format(device.name, part.message))
    end
  end
end

---@param reasons string[]
local function add_stalled_outboxes(reasons)
  for _, stats in ipairs(overview.outbox_stats()) do
    local patience = stats.problem and FAILING_OUTBOX_SECONDS or SLOW_OUTBOX_SECONDS
    if stats.stalled_seconds >= patience then
      local reason = ("the outbox %s has delivered nothing for %d s, and has %d waiting"):format(
        stats.name,
        stats.stalled_seconds // 1,
        stats.waiting
      )
      table.insert(
        reasons,
        stats.problem and reason .. ": " .. overview.masked(stats.problem) or reason
      )
    end
  end
end

---@return string[] reasons Why it is not. They begin with those of /healthz.
return function()
  local reasons = overview.problems()
  local failures, message = activity.streak()
  if failures >= FAILURES_IN_A_ROW then
    local reason = "a handler or timer has failed %d times in a row: %s"
    table.insert(reasons, reason:format(failures, overview.masked(message)))
  end
  if versions.live and versions.live.has_failed then
    table.insert(reasons, "the script's top level has ended in an error")
  end
  add_failed_parts(reasons)
  add_stalled_outboxes(reasons)
  local problem = journal.problem()
  if problem then table.insert(reasons, "the journal cannot be written: " .. tostring(problem)) end
  return reasons
end
