---Internal. The process's state database, opened at its first use. One background task runs all
---requests in order. Those that arrive during a commit are committed together in the next.
local background = require "rfid.internal.base.background"
local errors = require "rfid.internal.base.errors"
local folder = require "rfid.internal.state.folder"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local shutdown = require "rfid.internal.script.shutdown"
local task = require "rfid.core.task"

local database = {}

local MAX_WAITING = 50000
local MAX_WAITING_BYTES = 32 << 20
local MAX_PER_COMMIT = 1000
local REFUSAL_SECONDS = 0.01

-- How much of the disk's reserve a request must leave, if it adds data. So outboxes are the first
-- to be refused, and serial numbers and the records of labels the last. A journal that has stopped
-- needs more to resume, so that it does not stop and start at every entry.
local LEAVES =
  { outbox = 1, store = 0.75, stopped_journal = 0.6, journal = 0.5, counter = 0.25, other = 0.25 }

---Whose request it is. A console may keep "store" and "counter" in memory.
---@alias rfid.DatabaseUse "outbox"|"store"|"journal"|"stopped_journal"|"counter"|"other"

---@class rfid.DatabaseRequest
---@field use rfid.DatabaseUse
---@field statements rfid.Statement[]
---@field bytes integer
---@field in_memory boolean It is for a console's store in memory.
---@field done rfid.core.Signal
---@field on_end (fun(results: table[][]?, err: rfid.Error?))?
---@field results table[][]? The rows of each statement.
---@field err rfid.Error?

---@type rfid.DatabaseRequest[]
local waiting, waiting_bytes = {}, 0
local connection, memory_connection, refusal, serving
---@type table<rfid.core.Database, rfid.CounterCopy>
local counter_copies = {}

---@param path string? Of the folder. Nil for a database in memory.
---@return rfid.core.Database?, string?, boolean? refused
local function open(path)
  local loaded, file = pcall(require, "rfid.internal.state.file")
  if not loaded then return nil, file end
  local copy = require("rfid.internal.state.counter_copy").new(path)
  local opened, cause, refused = file.open(path and path .. "/" .. file.NAME)
  if not opened then return nil, cause, refused end
  counter_copies[opened] = copy
  copy:attach(opened) -- a failure is for those who count
  return opened
end

---@return rfid.core.Database?, string?
local function connect()
  if connection or refusal then return connection, refusal end
  local claimed, problem = folder.claim()
  if not claimed then return nil, problem end
  local opened, cause, refused = open(folder.path)
  connection, refusal = opened, refused and cause
  if opened then require("rfid.internal.state.outboxes").review() end
  return opened, cause
end

---@return rfid.core.Database?, string?
local function connect_in_memory()
  local problem
  if not memory_connection then
    memory_connection, problem = open(nil)
  end
  return memory_connection, problem
end

---@param requests rfid.DatabaseRequest[] All for the same database.
---@return table[][]?, string?
local function commit(requests)
  local opened, problem = (requests[1].in_memory and connect_in_memory or connect)()
  if not opened then return nil, problem end
  local statements, uses, leaves = {}, {}, 0
  for _, request in ipairs(requests) do
    table.move(request.statements, 1, #request.statements, #statements + 1, statements)
    uses[request.use], leaves = true, math.max(leaves, LEAVES[request.use])
  end
  problem = uses.counter and counter_copies[opened]:attach(opened)
  if problem then return nil, problem end
  -- On a full disk the journal stops at once, and not whenever an entry needs a new page.
  local results, cause, damaged =
    opened:commit(statements, leaves, uses.journal or uses.stopped_journal)
  if results then return results end
  local hint = damaged and "restore a backup" or "check the disk"
  return nil, ("cannot use the state in %s: %s (%s)"):format(folder.path, cause, hint)
end

---@param request rfid.DatabaseRequest
---@param results table[][]?
---@param err rfid.Error?
local function finish(request, results, err)
  request.results, request.err = results, err
  request.done:raise()
  if request.on_end then background.spawn(request.on_end, results, err) end
end

---@param requests rfid.DatabaseRequest[]
local function serve(requests)
  local ran, results, problem = pcall(commit, requests)
  if ran and not results and connection and requests[2] then
    -- Retry one by one: on a full disk, a request that adds data must not make those fail that only
    -- read or delete.
    for _, request in ipairs(requests) do
      serve { request }
    end
    return
  end
  local position = 1
  for _, request in ipairs(requests) do
    local count = #request.statements
    if ran and results then
      finish(request, table.move(results, position, position + count - 1, 1, {}))
    else
      finish(request, nil, errors.new(nil, "failed", tostring(problem or results)))
    end
    position, waiting_bytes = position + count, waiting_bytes - request.bytes
  end
end

local function serve_all()
  local _ <close> = on_close(function()
    serving = false
  end)
  while waiting[1] do
    local requests = {}
    for index = 1, math.min(#waiting, MAX_PER_COMMIT) do
      if waiting[index].in_memory ~= waiting[1].in_memory then break end
      requests[index] = waiting[index]
    end
    waiting = table.move(waiting, #requests + 1, #waiting, 1, {})
    serve(requests)
  end
end

---Queues statements that take effect together or not at all, whatever happens to the caller.
---@param statements rfid.Statement[]
---@param on_end (fun(results: table[][]?, err: rfid.Error?))? Runs as a task of the runtime.
---@param use rfid.DatabaseUse?
---@return rfid.DatabaseRequest
function database.submit(statements, on_end, use)
  local request = { statements = statements, on_end = on_end, done = task.signal(), bytes = 0 }
  request.use = use or "other"
  request.in_memory = (use == "store" or use == "counter") and folder.memory_store ~= nil
  if request.in_memory and folder.memory_store == "unused" then
    folder.memory_store = "used"
    log.info "the store is in memory, since this console has only simulated readers"
  end
  for _, statement in ipairs(statements) do
    for _, part in ipairs(statement) do
      request.bytes = request.bytes + (type(part) == "string" and #part or 0)
    end
  end
  if #waiting >= MAX_WAITING or waiting_bytes > MAX_WAITING_BYTES then
    background.after(REFUSAL_SECONDS, function()
      finish(request, nil, errors.new(nil, "busy", "too much is waiting for the disk"))
    end)
    return request
  end
  waiting[#waiting + 1], waiting_bytes = request, waiting_bytes + request.bytes
  if not serving then background.spawn(serve_all) end
  serving = true
  return request
end

---Like `submit`, and waits until they are on disk.
---@param statements rfid.Statement[]
---@param use rfid.DatabaseUse?
---@return table[][]? rows Of each statement.
---@return rfid.Error?
function database.run(statements, use)
  task.check_can_wait()
  local request = database.submit(statements, nil, use)
  request.done:wait()
  return request.results, request.err
end

---Opens the database now, for a module that cannot work without it. If the file is refused or the
---folder cannot be locked while the script first starts, the program ends. Otherwise the script
---would run as if nothing had ever been stored.
---@param version rfid.Version?
function database.open_or_exit(version)
  if folder.memory_store then return end -- the folder stays free for a console that needs it
  local is_starting = version and version.number == 1 and version.starting
  database.submit({}, function(_, err)
    if not err then return end
    log.error(err)
    if is_starting and (refusal or not folder.claim()) then shutdown.begin(1) end
  end)
end

shutdown.at_end(function()
  while serving do -- the end of one request may bring another
    database.run {}
  end
end)

return database
