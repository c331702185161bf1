---Internal. A second file with each counter's highest number. SQLite drops a damaged write-ahead
---log without a word, and nothing in the state database shows that it is an old copy. This file has
---no log, and is attached to the state database as `copy`.
local file = require "rfid.internal.state.file"
local log = require "rfid.internal.base.log"

local NAME = "counters.db"
local MAX_LOGGED = 10
local CREATE = [[CREATE TABLE IF NOT EXISTS %s.highest
  (name TEXT PRIMARY KEY, last INTEGER NOT NULL) WITHOUT ROWID]]
local RAISE = [[INSERT INTO %s SELECT name, last FROM %s WHERE true
  ON CONFLICT (name) DO UPDATE SET last = excluded.last WHERE last < excluded.last]]
local RAISE_COUNTERS = RAISE:format("counters", "copy.highest") .. " RETURNING name, last"
local RAISE_COPY = RAISE:format("copy.highest", "counters")
local IN_DOUBT = "the counters may be behind, since %s was damaged in a crash"
  .. " (raise `first` above every number that may have been given, then delete %s)"

---@class rfid.CounterCopy
---@field private path string? Nil in memory.
---@field private was_closed boolean? The last run left nothing in the write-ahead log.
---@field private attached boolean?
---@field private merged boolean?
---@field private problem string?
local CounterCopy = {}
CounterCopy.__index = CounterCopy

---@param path string
---@return integer? bytes Nil if there is no such file.
local function size_of(path)
  local opened <close> = io.open(path, "rb")
  return opened and opened:seek "end"
end

---Call it before the state database is opened.
---@param folder string? Nil in memory.
---@return rfid.CounterCopy
function CounterCopy.new(folder)
  return setmetatable({
    path = folder and folder .. "/" .. NAME,
    was_closed = folder and size_of(("%s/%s-wal"):format(folder, file.NAME)) == 0,
  }, CounterCopy)
end

---Makes the file if there is none, and checks it.
---@param path string
---@return string? problem, boolean? damaged
local function inspect(path)
  local connection, results, damaged = file.connect(path, "create", {
    { "PRAGMA quick_check(1)" },
    { CREATE:format "main" },
  }, true)
  if not connection then return results, damaged end
  file.close(connection)
  local verdict = results[1][1].quick_check
  if verdict ~= "ok" then return verdict:match "[^\n]*$", true end
end

---A damaged file is made anew, unless the state database may have lost something too. It is then
---kept under another name, which stops all counting until someone removes it.
---@private
---@return string? problem
function CounterCopy:prepare_file()
  local path, aside = self.path, self.path .. ".damaged"
  if size_of(aside) then return IN_DOUBT:format(NAME, aside) end
  local problem, damaged = inspect(path)
  if damaged and self.was_closed and os.remove(path) then
    log.warn(("%s was damaged (%s), and is made anew from %s"):format(path, problem, file.NAME))
    problem = inspect(path)
  elseif damaged and os.rename(path, aside) then
    return IN_DOUBT:format(NAME, aside)
  end
  return problem and ("cannot open %s: %s"):format(path, problem)
end

---Gives each counter the higher of its two numbers, in both files.
---@private
---@param connection rfid.core.Database
---@return string? problem
function CounterCopy:merge(connection)
  local results, cause = connection:run {
    { "PRAGMA copy.journal_mode = MEMORY" }, -- so that a commit costs one sync, and no new space
    { "PRAGMA copy.synchronous = FULL" },
    { CREATE:format "copy" },
    { RAISE_COPY },
    { RAISE_COUNTERS },
  }
  if not results then return ("cannot use %s: %s"):format(self.path, cause) end
  local raised = results[#results]
  for index = 1, math.min(#raised, MAX_LOGGED) do
    local warning = '%s has lost changes, or is an old copy: the counter "%s" goes on from %s'
    log.warn(warning:format(file.NAME, raised[index].name, NAME), { last = raised[index].last })
  end
  self.merged = true
end

---@private
---@param connection rfid.core.Database
---@return string? problem
function CounterCopy:try_to_attach(connection)
  if not self.attached then
    local problem = self.path and self:prepare_file()
    if problem then return problem end
    local results, cause = connection:run { { "ATTACH ? AS copy", self.path or ":memory:" } }
    if not results then return ("cannot open %s: %s"):format(self.path, cause) end
    self.attached = true
  end
  return self:merge(connection)
end

---Nothing may be counted until this has succeeded. From then on it does nothing.
---@param connection rfid.core.Database
---@return string? problem
function CounterCopy:attach(connection)
  if self.merged then return nil end
  local problem = self:try_to_attach(connection)
  if problem and problem ~= self.problem then log.error("no counter can be used: " .. problem) end
  self.problem = problem
  return problem
end

return CounterCopy
