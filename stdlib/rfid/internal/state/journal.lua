---Internal. Records what is done to tags: before it is sent, and again with its outcome.
---A journal that cannot be written is logged, and does not stop the line.
local background = require "rfid.internal.base.background"
local content = require "rfid.internal.script.content"
local folder = require "rfid.internal.state.folder"
local gen2 = require "rfid.internal.base.gen2"
local log = require "rfid.internal.base.log"
local mode = require "rfid.internal.base.mode"
local schema = require "rfid.internal.state.schema"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local journal = {
  ---Nil in a command that keeps none, and when the journal is switched off.
  ---@type {entries: integer, days: number}?
  retention = nil,
}

local USUAL_RETENTION = { entries = 1000000, days = 365 }
local MAX_DATA_BYTES = 256
local SLOW_DISK_SECONDS = 2
local OPENING_SECONDS = 60 -- opening checks the whole file
local URGENT_WORK_SECONDS = 0.02
local PROBE_SECONDS = 2
local MAX_TEXT_BYTES = 2048
local COLUMNS = {
  "tag",
  "action",
  "detail",
  "script",
  "outcome",
  "message",
  "subject",
  "seconds",
  "missing",
  "who",
  "follows",
}
local ADD = ([[INSERT INTO journal (time, reader, address, %s) VALUES (?, ?, ?%s)
  RETURNING id]]):format(table.concat(COLUMNS, ", "), (", ?"):rep(#COLUMNS))
local SET_OUTCOME = "UPDATE journal SET outcome = ?, message = ?, ended = ? WHERE id = ?"
-- A write that changes nothing.
local PROBE = "PRAGMA application_id = " .. schema.APPLICATION_ID

---@class rfid.JournalEntry
---@field action string What was done to a tag, "override", "note", or a station's name.
---@field tag string?
---@field detail string
---@field script string?
---@field outcome string?
---@field message string?
---@field subject string? Of a verdict, as are `seconds` and `missing`.
---@field seconds number?
---@field missing string? A part's name on each line.
---@field who string? Of an override or a note.
---@field follows string? The action of the verdict that an override follows: its station's name.

local lost, answered = 0, false
---Why the last write failed, and whether a probe is planned.
---@type string?, boolean?
local failure, probing
---The writes that wait for the disk, and the uptime since which none has ended.
local pending, pending_since = 0, 0

---@param request table The command line's options.
---@param defaults {entries: integer, days: number}?
function journal.start(request, defaults)
  defaults = defaults or USUAL_RETENTION
  local entries = math.floor(request["journal-entries"] or defaults.entries)
  local days = request["journal-days"] or defaults.days
  journal.retention = entries > 0 and { entries = entries, days = days } or nil
end

---@return number seconds
local function patience()
  return answered and SLOW_DISK_SECONDS or OPENING_SECONDS
end

---Why the journal cannot be written at present. Nil if it can, if it is switched off, and before
---its first entry. It neither waits nor touches the disk.
---@return string?
function journal.problem()
  local waited = pending > 0 and task.uptime() - pending_since or 0
  return failure
    or waited > patience() and ("the disk has not answered for %d s"):format(waited // 1)
    or nil
end

---@param statement rfid.Statement
---@param on_end fun(results: table[][]?, err: rfid.Error?)
---@param use rfid.DatabaseUse?
---@return rfid.DatabaseRequest
local function submit(statement, on_end, use)
  if pending == 0 then pending_since = task.uptime() end
  pending = pending + 1
  return require("rfid.internal.state.database").submit({ statement }, function(results, err)
    pending, pending_since, answered = pending - 1, task.uptime(), true
    on_end(results, err)
  end, use)
end

---Logs when a failure begins and ends. It probes meanwhile, since the next entry may be hours away.
---@param err rfid.Error? Of a write.
local function note_result(err)
  if err and not failure then log.error("the journal is not being kept: " .. err) end
  if failure and not err then
    log.warn("the journal is kept again", { records_lost = lost })
    lost = 0
  end
  failure = err and err.message
  if probing or not failure then return end
  probing = true
  background.after(PROBE_SECONDS, function()
    submit({ PROBE }, function(_, problem)
      probing = false
      note_result(problem)
    end, "stopped_journal")
  end)
end

---@param err rfid.Error
local function note_loss(err)
  lost = lost + 1
  note_result(err)
end

---@param device rfid.Device
---@param entry rfid.JournalEntry
---@param on_success fun(id: integer)?
---@return rfid.DatabaseRequest
local function add(device, entry, on_success)
  local pruning = require "rfid.internal.state.pruning"
  local now, uptime = task.now(), task.uptime()
  local statement = { ADD, now, device.name, device.shown_address }
  for _, name in ipairs(COLUMNS) do
    local value = entry[name] or false
    table.insert(statement, type(value) == "string" and text.cut(value, MAX_TEXT_BYTES) or value)
  end
  return submit(statement, function(results, err)
    if not results then return note_loss(err) end
    local id = results[1][1].id
    note_result(nil)
    if on_success then on_success(id) end
    pruning.note_entry({ id = id, time = now, uptime = uptime }, journal.retention)
  end, failure and "stopped_journal" or "journal")
end

---How the journal names the running script: by its file, its version's number and its content.
---@return string
local function calling_script()
  local version = versions.current() or versions.live
  local id = version and version.sources and content.id(version)
  if not id then return version and version.label or "console" end
  return ("%s #%d %s"):format(version.name, version.number, id)
end

---Simulated and replayed readers are journalled only in a state folder that the user has named.
---@param device rfid.Device
---@return boolean
local function is_kept_for(device)
  return journal.retention ~= nil and (folder.named or not (device.sim or device.player))
end

---@param device rfid.Device
---@param request rfid.DatabaseRequest
local function await(device, request)
  local deadline = task.uptime() + patience()
  while not request.done:wait(URGENT_WORK_SECONDS) do
    device:do_urgent_work()
    if task.uptime() >= deadline then
      return log.warn(device.name .. ": the disk is slow, so a change goes ahead of its record")
    end
  end
end

---Wraps a reader's operation, so that it is recorded before it runs and updated with its outcome.
---The operation may set `entry.message`, to say more about a success.
---@param device rfid.Device
---@param entry rfid.JournalEntry
---@param operation fun(): any, rfid.Error?
---@return fun(): any, rfid.Error?
function journal.around(device, entry, operation)
  if not is_kept_for(device) then return operation end
  entry.script = calling_script()
  return function()
    local id, ended, err
    local function record_outcome()
      if not (id and ended) then return end
      local code = not err and "ok" or err.code == "misuse" and "failed" or err.code
      local message = err and err.message or entry.message or false
      submit({ SET_OUTCOME, code, message, ended, id }, function(_, problem)
        if problem then note_loss(problem) end
      end)
    end
    await(
      device,
      add(device, entry, function(added)
        id = added
        record_outcome()
      end)
    )
    local result
    result, err = operation()
    ended = task.now()
    record_outcome()
    return result, err
  end
end

---Records something whose outcome is already known, such as a verdict. It does not wait.
---@param device rfid.Device? Nil if it is about none.
---@param entry rfid.JournalEntry
function journal.note(device, entry)
  device = device or { name = "", shown_address = "", sim = mode.simulates() }
  if not is_kept_for(device) then return end
  entry.script = calling_script()
  add(device, entry)
end

---Text that says something.
journal.WORDS = validate.kind({ required = true }, "a string that is not empty", function(value)
  return type(value) == "string" and value:find "%S" and value or nil
end)

---An entry's `message`, for who has made it and why.
---@param who string?
---@param reason string?
---@return string?
function journal.describe_author(who, reason)
  if who and reason then return ("by %s: %s"):format(who, reason) end
  return who and "by " .. who or reason
end

---A write's `detail`. It leaves out the data for banks that can hold passwords or keys.
---@param request {bank: string, offset: integer, data: string}
---@return string
function journal.describe_write(request)
  local data = request.data
  local place = ("%d bytes at %s %d"):format(#data, request.bank, request.offset)
  if request.bank == "reserved" or request.bank == "raw" then return place end
  local rest = #data > MAX_DATA_BYTES and "..." or ""
  return ("%s: %s%s"):format(place, text.hex(data:sub(1, MAX_DATA_BYTES)), rest)
end

---@param states table<string, string>|{pages: integer[]}
---@return string
function journal.describe_lock(states)
  if states.pages then return ("pages %d to %d"):format(table.unpack(states.pages)) end
  local parts = {}
  for _, area in ipairs(gen2.AREAS) do
    parts[#parts + 1] = states[area] and area .. " " .. states[area]
  end
  return table.concat(parts, ", ")
end

return journal
