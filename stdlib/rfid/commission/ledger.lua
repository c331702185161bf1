---Internal. The tags that a station has begun or finished, by TID and by their new id. The latest
---are in memory, and those of a real reader also in the state database.
local database = require "rfid.internal.state.database"
local plain = require "rfid.internal.state.plain"
local tables = require "rfid.internal.tables"

local MAX_JOBS = 100000
local ADD = "INSERT INTO labels VALUES (NULL, ?, ?, ?, CAST(? AS BLOB)) RETURNING id"
local PRUNE = "DELETE FROM labels WHERE id <= last_insert_rowid() - " .. MAX_JOBS
local UPDATE = "UPDATE labels SET job = CAST(? AS BLOB) WHERE id = ?"
local FIND = "SELECT id, job FROM labels WHERE station = ? AND %s = ? ORDER BY id DESC LIMIT 1"

---@class rfid.CommissionJob
---@field id string The id that the tag is to have.
---@field old_id string
---@field tid string?
---@field data string?
---@field bank string?
---@field offset integer?
---@field afi integer?
---@field renamed boolean?
---@field locking boolean? Its id and data are verified, and locking may have begun.
---@field done boolean?
---@field row integer? In the database.

---@class rfid.Ledger
---@field private station string? Its name in the database.
---@field private by_tid table<string, rfid.CommissionJob>
---@field private by_id table<string, rfid.CommissionJob>
---@field private ring rfid.CommissionJob[]
---@field private count integer
local Ledger = {}
Ledger.__index = Ledger

---@param station string? Nil for a simulator, whose tags are new in every run.
---@return rfid.Ledger
function Ledger.new(station)
  return setmetatable({ station = station, by_tid = {}, by_id = {}, ring = {}, count = 0 }, Ledger)
end

---@param job rfid.CommissionJob
---@return string
local function encoded(job)
  local stored = tables.merge(job)
  stored.row, stored.renamed = nil, nil
  return plain.encode(stored, "commission: the data")
end

---The oldest job makes room for it.
---@private
---@param job rfid.CommissionJob
function Ledger:remember(job)
  local slot = self.count % MAX_JOBS + 1
  local oldest = self.ring[slot]
  if oldest and self.by_id[oldest.id] == oldest then self.by_id[oldest.id] = nil end
  if oldest and oldest.tid then self.by_tid[oldest.tid] = nil end
  self.ring[slot], self.count, self.by_id[job.id] = job, self.count + 1, job
  if job.tid then self.by_tid[job.tid] = job end
end

---@param id string
---@param tid string?
---@return rfid.CommissionJob?, rfid.Error?
function Ledger:find(id, tid)
  local job = (tid and self.by_tid or self.by_id)[tid or id]
  if job or not self.station then return job end
  local results, err =
    database.run { { FIND:format(tid and "tid" or "tag"), self.station, tid or id } }
  local row = results and results[1][1]
  job = row and plain.decode(row.job)
  if not job then return nil, err end
  job.row = row.id
  self:remember(job)
  return job
end

---Call before the tag is touched.
---@param job rfid.CommissionJob
---@return true?, rfid.Error?
function Ledger:open(job)
  if self.station then
    local results, err =
      database.run { { ADD, self.station, job.id, job.tid or false, encoded(job) }, { PRUNE } }
    if not results then return nil, err end
    job.row = results[1][1].id
  end
  self:remember(job)
  return true
end

---Changes a job, on disk first.
---@param job rfid.CommissionJob
---@param step "locking"|"done"
---@return true?, rfid.Error?
function Ledger:advance(job, step)
  local advanced = tables.merge(job, { [step] = true })
  if advanced.done then advanced.data = nil end
  if job.row then
    local results, err = database.run { { UPDATE, encoded(advanced), job.row } }
    if not results then return nil, err end
  end
  job[step], job.data = true, advanced.data
  return true
end

return Ledger
