---Internal. See `station:ledger`. The latest records are in memory, and those of a real reader also
---in the state database.
local database = require "rfid.internal.state.database"
local plain = require "rfid.internal.state.plain"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local MAX_RECORDS = 100000
local ADD = "INSERT INTO labels VALUES (NULL, ?, ?, ?, CAST(? AS BLOB)) RETURNING id"
local PRUNE = "DELETE FROM labels WHERE id <= last_insert_rowid() - " .. MAX_RECORDS
local UPDATE = "UPDATE labels SET job = CAST(? AS BLOB) WHERE id = ?"
local FIND = "SELECT id, job FROM labels WHERE station = ? AND %s = ? ORDER BY id DESC LIMIT 1"

local RECORD = validate.table { required = true }
local TEXT = validate.string { required = true }

---@class rfid.LedgerRecord
---@field id string
---@field tid string?
---@field [string] any

---@class rfid.Ledger
---@field private station string? Its name in the database.
---@field private by_tid table<string, rfid.LedgerRecord>
---@field private by_id table<string, rfid.LedgerRecord>
---@field private rows table<rfid.LedgerRecord, integer> In the database.
---@field private ring rfid.LedgerRecord[]
---@field private count integer
local Ledger = {}
Ledger.__index = Ledger

---Internal.
---@param station string? Nil for a simulator, whose tags are new in every run.
---@return rfid.Ledger
function Ledger.new(station)
  local self = { station = station, by_tid = {}, by_id = {}, ring = {}, count = 0 }
  self.rows = setmetatable({}, { __mode = "k" })
  return setmetatable(self, Ledger)
end

---Internal. A station must not start without its records.
function Ledger.open_database_or_exit()
  database.open_or_exit(versions.current())
end

---Keeps a record in memory, in place of the oldest if the limit is reached.
---@private
---@param record rfid.LedgerRecord
---@param row integer?
function Ledger:remember(record, row)
  local slot = self.count % MAX_RECORDS + 1
  local oldest = self.ring[slot]
  if oldest and self.by_id[oldest.id] == oldest then self.by_id[oldest.id] = nil end
  if oldest and self.by_tid[oldest.tid] == oldest then self.by_tid[oldest.tid] = nil end
  self.ring[slot], self.count, self.by_id[record.id] = record, self.count + 1, record
  if record.tid then self.by_tid[record.tid] = record end
  self.rows[record] = row
end

---The newest record with that TID or, if no TID is given, with that id. Nil without an error means
---that there is none.
---@param id string
---@param tid string?
---@return rfid.LedgerRecord?, rfid.Error?
function Ledger:find(id, tid)
  validate.value(tid or id, TEXT, "find: the id")
  local record = (tid and self.by_tid or self.by_id)[tid or id]
  if record or not self.station then return record end
  local results, err =
    database.run { { FIND:format(tid and "tid" or "tag"), self.station, tid or id } }
  local row = results and results[1][1]
  record = row and plain.decode(row.job)
  if not record then return nil, err end
  self:remember(record, row.id)
  return record
end

---Returns once it is on disk.
---@param record rfid.LedgerRecord
---@return true?, rfid.Error?
function Ledger:add(record)
  validate.value(validate.value(record, RECORD, "add: the record").id, TEXT, "add: the record's id")
  local row
  if self.station then
    local bytes = plain.encode(record, "add: the record")
    local results, err =
      database.run { { ADD, self.station, record.id, record.tid or false, bytes }, { PRUNE } }
    if not results then return nil, err end
    row = results[1][1].id
  end
  self:remember(record, row)
  return true
end

---Changes a record's fields, on disk first. False removes one. Its `id` and `tid` stay.
---@param record rfid.LedgerRecord
---@param fields table
---@return true?, rfid.Error?
function Ledger:update(record, fields)
  validate.value(record, RECORD, "update: the record")
  validate.value(fields, RECORD, "update: the fields")
  if fields.id ~= nil or fields.tid ~= nil then
    validate.fail "update: id and tid cannot be changed"
  end
  local function apply(target)
    for name, value in pairs(fields) do
      target[name] = value or nil
    end
    return target
  end
  if self.rows[record] then
    local bytes = plain.encode(apply(tables.merge(record)), "update: the fields")
    local results, err = database.run { { UPDATE, bytes, self.rows[record] } }
    if not results then return nil, err end
  end
  apply(record)
  return true
end

return Ledger
