---Internal. Opens the state database. The file is checked read-only first, so that one which is
---damaged or too new is left unchanged.
local log = require "rfid.internal.base.log"
local schema = require "rfid.internal.state.schema"
local sqlite = require "rfid.core.sqlite"

local file = { NAME = "state.db" }

---The SQL, then its parameters, with `false` for NULL.
---@alias rfid.Statement any[]

---@class rfid.core.Database
---@field run fun(self, statements: rfid.Statement[]): table[][]?, string?, boolean?
---@field commit fun(self, statements, leaves: number, always_adds: boolean?): table[][]?, string?
---@field release fun(self)

local NO_SUCH_FILE = 2
local RESERVE = "reserve"
local DAMAGED = "is damaged (%s), and was left untouched: restore a backup"
local SETTINGS = {
  { "PRAGMA journal_mode = WAL" },
  { "PRAGMA synchronous = FULL" },
  { "PRAGMA journal_size_limit = 8388608" },
  { "PRAGMA cache_size = -512" },
  { "PRAGMA secure_delete = FAST" }, -- or else deleting needs as much room as what is deleted
}

---@param connection rfid.core.Database
function file.close(connection)
  connection:run {}
  connection:release()
end

---Returns the connection and the results, or nil, the cause, and whether the file is damaged.
---@param path string
---@param mode "read"|"write"|"create"
---@param statements rfid.Statement[]
---@param is_own boolean? This process has locked the folder, and so keeps its reserve.
---@return rfid.core.Database?, any, boolean?
function file.connect(path, mode, statements, is_own)
  local reserve = is_own and path:match "^(.-)[^/]*$" .. RESERVE or nil
  local connection, unavailable = sqlite.new(path, mode, reserve)
  if not connection then return nil, unavailable end
  local results, cause, damaged = connection:run(statements)
  if results then return connection, results end
  file.close(connection)
  return nil, cause, damaged
end

---Opens the database read-only, and checks it. The third result is true if the file itself is
---unusable, so that a retry cannot help.
---@param path string
---@param is_own boolean? It is about to be opened for writing, so every page is checked.
---@return rfid.core.Database?, integer|string format_or_problem, boolean?
function file.inspect(path, is_own)
  local questions = { { "PRAGMA application_id" }, { "PRAGMA user_version" } }
  questions[3] = is_own and { "PRAGMA quick_check(1)" } or nil
  local connection, results, damaged = file.connect(path, "read", questions, is_own)
  if damaged then return nil, path .. " " .. DAMAGED:format(results), true end
  if not connection then return nil, ("cannot open %s: %s"):format(path, results) end
  local format, problem = results[2][1].user_version, nil
  if results[1][1].application_id ~= schema.APPLICATION_ID or format < 1 then
    problem = DAMAGED:format "it is empty, or not Tagloom's"
  elseif format > #schema.STEPS then
    problem = ("has format %d, from a newer Tagloom, and was left untouched: upgrade"):format(
      format
    )
  elseif is_own and results[3][1].quick_check ~= "ok" then
    problem = DAMAGED:format(results[3][1].quick_check:match "[^\n]*$")
  end
  if not problem then return connection, format end
  file.close(connection)
  return nil, path .. " " .. problem, true
end

---Creates the database under another name and then renames it, so that a crash leaves no empty
---file. An empty file can then be treated as damage.
---@param path string
---@return true?, string?
local function create(path)
  local draft = path .. ".new"
  for _, leftover in ipairs { draft, draft .. "-journal", path .. "-wal", path .. "-shm" } do
    os.remove(leftover)
  end
  local connection, cause = file.connect(draft, "create", schema.upgrade_from(0), true)
  local renamed
  if connection then
    file.close(connection)
    renamed, cause = os.rename(draft, path)
  end
  if not renamed then return nil, ("cannot make %s: %s"):format(path, cause) end
  log.info("made a new state database", { path = path })
  return true
end

---A crash while a new or restored file is being switched to the write-ahead log leaves a rollback
---journal. The file cannot be read until it has been opened for writing, which rolls that back.
---@param path string
local function roll_back(path)
  if not os.rename(path .. "-journal", path .. "-journal") then return end
  local connection = file.connect(path, "write", { { "PRAGMA user_version" } }, true)
  if connection then file.close(connection) end
end

---Opens it for writing, and makes or upgrades it first if need be.
---@param path string? Nil for one in memory.
---@return rfid.core.Database?, string?, boolean? refused
function file.open(path)
  if not path then return file.connect(":memory:", "create", schema.upgrade_from(0)) end
  if select(3, os.rename(path, path)) == NO_SUCH_FILE then -- unlike a link whose disk is gone
    local made, problem = create(path)
    if not made then return nil, problem end
  end
  roll_back(path)
  local reader, format, refused = file.inspect(path, true)
  if not reader then return nil, format, refused end
  file.close(reader)
  local statements = format < #schema.STEPS and schema.upgrade_from(format) or {}
  for position, setting in ipairs(SETTINGS) do
    table.insert(statements, position, setting)
  end
  local connection, cause = file.connect(path, "write", statements, true)
  if not connection then return nil, ("cannot open %s: %s"):format(path, cause) end
  return connection
end

return file
