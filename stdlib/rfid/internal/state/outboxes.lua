---Internal. Lists the open outboxes, and warns of stored messages whose outbox is not open, since
---nothing delivers those.
local database = require "rfid.internal.state.database"
local log = require "rfid.internal.base.log"
local versions = require "rfid.internal.script.versions"

local outboxes = {
  ---By name. `status` never waits.
  ---@type table<string, {status: fun(self): rfid.OutboxStats}>
  open = {},
}

local BACKLOGS = { "SELECT name, messages FROM outbox_totals WHERE messages > 0 ORDER BY name" }
local warned = {}

function outboxes.review()
  if not versions.live or versions.live.starting then return end
  database.submit({ BACKLOGS }, function(results)
    if not results or versions.live.starting then return end
    local unopened = {}
    for _, row in ipairs(results[1]) do
      unopened[row.name] = not outboxes.open[row.name]
      if unopened[row.name] and not warned[row.name] then
        local warning = 'the outbox "%s" is not open, so its messages are kept but not delivered'
        log.warn(warning:format(row.name), { messages = row.messages })
      end
    end
    warned = unopened
  end)
end

versions.observe(outboxes.review)

return outboxes
