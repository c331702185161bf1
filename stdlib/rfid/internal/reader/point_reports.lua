---Internal. Whether one read point sends reports. A reader is set up for that point by point, and
---tells nobody, so it shows only when a tag comes.
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

---@class rfid.PointReports
---@field name string
---@field private core userdata
---@field private reports_before integer
---@field private silent boolean? An inventory saw a tag, and no report followed.
---@field private unreported table<string, {tag: rfid.Tag, since: number}> By id.
local PointReports = {}
PointReports.__index = PointReports

---How long the reader has to report a tag that an inventory saw.
PointReports.GRACE_SECONDS = 1

---@param core userdata
---@param name string
---@return rfid.PointReports
function PointReports.new(core, name)
  local self = setmetatable({ core = core, name = name, unreported = {} }, PointReports)
  self:distrust()
  return self
end

---Until its next report, it is not known to send any.
function PointReports:distrust()
  self.reports_before, self.silent = self.core:report_count(self.name), false
end

---@return boolean
function PointReports:is_reporting()
  return self.core:report_count(self.name) > self.reports_before
end

---Whether an inventory has seen a tag that the reader may yet report.
---@return boolean
function PointReports:awaits_report()
  return next(self.unreported) ~= nil
end

---Whether inventories alone decide which tags are here.
---@return boolean
function PointReports:is_polled()
  return self.silent and not self:is_reporting() and not self:awaits_report()
end

---A tag that stayed through a reconnect is not reported again, so silence alone is no fault.
---@return boolean
function PointReports:has_never_reported()
  return self.silent and self.core:report_count(self.name) == 0
end

---Takes one inventory. A tag whose report is overdue arrives without it.
---@param tags rfid.Tag[]
---@param searching boolean Whether to take note of tags that are not present.
function PointReports:take(tags, searching)
  local core, now, seen = self.core, task.uptime(), {}
  for _, tag in ipairs(tags) do
    seen[tag.id] = true
    if searching and not self.unreported[tag.id] and not core:knows(self.name, tag.id) then
      self.unreported[tag.id] = { tag = tag, since = now }
    end
  end
  local reporting = self:is_reporting()
  for _, id in ipairs(text.sorted_keys(self.unreported)) do
    local waiting, known = self.unreported[id], core:knows(self.name, id)
    local overdue = now - waiting.since >= self.GRACE_SECONDS
    -- One that is gone again has been reported by now, if the point reports at all.
    if not known and overdue and (seen[id] or not reporting) then
      core:admit(waiting.tag)
      self.silent = not reporting
    end
    if known or overdue then self.unreported[id] = nil end
  end
end

return PointReports
