---Internal. The tags that a station has begun or finished, by TID and by their new id.
local MAX_JOBS = 100000

---@class rfid.CommissionJob
---@field id string The id that the tag is to have.
---@field old_id string
---@field tid string?
---@field data string?
---@field renamed boolean?
---@field locking boolean? Its id and data are verified, and locking may have begun.
---@field done boolean?

---@class rfid.Ledger
---@field private by_tid table<string, rfid.CommissionJob>
---@field private by_id table<string, rfid.CommissionJob>
---@field private ring rfid.CommissionJob[]
---@field private count integer
local Ledger = {}
Ledger.__index = Ledger

---@return rfid.Ledger
function Ledger.new()
  return setmetatable({ by_tid = {}, by_id = {}, ring = {}, count = 0 }, Ledger)
end

---@param id string
---@param tid string|false
---@return rfid.CommissionJob?
function Ledger:find(id, tid)
  if tid then return self.by_tid[tid] end
  return self.by_id[id]
end

---Call before the tag is touched. The oldest job makes room for it.
---@param job rfid.CommissionJob
function Ledger:open(job)
  local slot = self.count % MAX_JOBS + 1
  local oldest = self.ring[slot]
  if oldest and self.by_id[oldest.id] == oldest then self.by_id[oldest.id] = nil end
  if oldest and oldest.tid then self.by_tid[oldest.tid] = nil end
  self.ring[slot], self.count, self.by_id[job.id] = job, self.count + 1, job
  if job.tid then self.by_tid[job.tid] = job end
end

---@param job rfid.CommissionJob
function Ledger:close(job)
  job.done, job.data = true, nil
end

return Ledger
