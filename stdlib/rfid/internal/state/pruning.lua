---Internal. Deletes the journal's oldest entries as new ones come, and logs that.
local ages = require "rfid.internal.state.ages"
local database = require "rfid.internal.state.database"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local pace = require "rfid.internal.base.pace"
local plain = require "rfid.internal.state.plain"
local shutdown = require "rfid.internal.script.shutdown"
local task = require "rfid.core.task"

local pruning = {}

local DAY = 86400
local ENTRIES_PER_PRUNE = 64
local ENTRIES_PER_COMMIT = 250
local MARKS_PER_RETENTION = 100
local MAX_MARK_SECONDS = 3600
local JUMP_SECONDS = 60
local LOG_SECONDS = 3600

-- Not a step of the schema: a release that does not know this table can still use the file.
local CREATE =
  "CREATE TABLE IF NOT EXISTS journal_ages (id INTEGER PRIMARY KEY, marks BLOB NOT NULL)"
local LOAD = "SELECT marks FROM journal_ages"
local SAVE = "REPLACE INTO journal_ages VALUES (1, CAST(? AS BLOB))"
local LAST_OF_EACH_DAY = [[SELECT * FROM (SELECT max(id) AS id, time FROM journal
  WHERE id > ? AND id < ? GROUP BY CAST(time / 86400 AS INTEGER) ORDER BY id DESC LIMIT 2000)
  ORDER BY id]]
local DELETE = [[DELETE FROM journal WHERE id IN
  (SELECT id FROM journal WHERE id <= ? ORDER BY id LIMIT ?) RETURNING id, time]]

---@alias rfid.NewEntry {id: integer, time: number, uptime: number}

---@type rfid.AgeMark[]?, rfid.AgeRun
local marks, run
---The entry of the last mark, and the last one that was followed by pruning.
---@type rfid.NewEntry?, rfid.NewEntry?
local marked, pruned_at
---The newest entry that has yet to be looked at.
---@type rfid.NewEntry?
local latest
local is_busy = false
---What has been deleted and not yet logged, by the option that caused it.
---@type table<string, {entries: integer, id: integer, newest: number}>
local unlogged, logged_at = {}, -math.huge

---@param bytes any
---@param first_id integer Of this run. Marks from there on are of entries that someone has deleted.
---@return rfid.AgeMark[]
local function decode(bytes, first_id)
  local stored, sound = plain.decode(bytes), {}
  for index, mark in ipairs(type(stored) == "table" and stored or {}) do
    if type(mark) ~= "table" or mark.id >= first_id then break end
    sound[index] = mark
  end
  return sound
end

---Entries after the last stored mark have only their own times. Each day of them counts as a run.
---@param first_id integer Of this run.
local function load_marks(first_id)
  local results = database.run { { CREATE }, { LOAD } }
  if not results then return end
  local loaded = decode((results[2][1] or {}).marks, first_id)
  results = database.run { { LAST_OF_EACH_DAY, ages.begin_run(loaded).earlier, first_id } }
  if not results then return end
  for _, entry in ipairs(results[1]) do
    entry.uptime = 0
    ages.add_mark(loaded, ages.begin_run(loaded), entry)
    pace()
  end
  marks, run = loaded, ages.begin_run(loaded)
end

---@param entry rfid.NewEntry
---@param seconds number The retention.
---@return boolean added
local function mark_if_due(entry, seconds)
  if marked then
    local passed = entry.uptime - marked.uptime
    local jump = entry.time - marked.time - passed
    if math.abs(jump) > JUMP_SECONDS then
      log.warn(
        "the clock has jumped, which ages no journal entry",
        { seconds = math.floor(jump + 0.5) }
      )
    elseif passed < math.min(MAX_MARK_SECONDS, seconds / MARKS_PER_RETENTION) then
      return false
    end
  end
  ages.add_mark(marks, run, entry)
  marked = entry
  database.submit { { SAVE, plain.encode(marks, "the journal's ages") } }
  return true
end

---@param last_id integer
---@param option string
local function delete_up_to(last_id, option)
  repeat
    local results = last_id > 0 and database.run { { DELETE, last_id, ENTRIES_PER_COMMIT } }
    local rows = results and results[1] or {}
    for _, row in ipairs(rows) do
      local sum = unlogged[option] or { entries = 0, id = 0 }
      if row.id > sum.id then
        sum.id, sum.newest = row.id, row.time
      end
      unlogged[option], sum.entries = sum, sum.entries + 1
    end
  until #rows < ENTRIES_PER_COMMIT
end

local function log_deleted()
  for _, option in ipairs { "--journal-days", "--journal-entries" } do
    local sum = unlogged[option]
    if sum then
      local newest = os.date("!%Y-%m-%dT%H:%M:%SZ", sum.newest // 1)
      log.info("pruned the journal", { entries = sum.entries, up_to = newest, limit = option })
      unlogged[option], logged_at = nil, task.uptime()
    end
  end
end

---@param entry rfid.NewEntry
---@param retention {entries: integer, days: number}
local function look_at(entry, retention)
  local seconds = retention.days * DAY
  if not marks then load_marks(entry.id) end
  if marks and mark_if_due(entry, seconds) then
    delete_up_to(ages.last_expired(marks, seconds), "--journal-days")
  end
  if not pruned_at or entry.id - pruned_at.id >= math.min(ENTRIES_PER_PRUNE, retention.entries) then
    pruned_at = entry
    delete_up_to(entry.id - retention.entries, "--journal-entries")
  end
  if task.uptime() >= logged_at + LOG_SECONDS then log_deleted() end
end

---Call it in a task of the runtime, once the entry is on disk. It may wait.
---@param entry rfid.NewEntry
---@param retention {entries: integer, days: number}
function pruning.note_entry(entry, retention)
  latest = entry
  if is_busy then return end
  is_busy = true
  local _ <close> = on_close(function()
    is_busy = false
  end)
  while latest do
    entry, latest = latest, nil
    look_at(entry, retention)
  end
end

shutdown.at_end(function()
  database.run {} -- the last entries
  while is_busy do
    database.run {}
  end
  log_deleted()
end)

return pruning
