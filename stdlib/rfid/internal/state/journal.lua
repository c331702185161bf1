---Internal. Records what is done to tags: before it is sent, and again with its outcome.
---A journal that cannot be written is logged, and does not stop the line.
local content = require "rfid.internal.script.content"
local folder = require "rfid.internal.state.folder"
local gen2 = require "rfid.internal.base.gen2"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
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
local ENTRIES_PER_PRUNE = 64
local ADD = "INSERT INTO journal VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL) RETURNING id"
local SET_OUTCOME = "UPDATE journal SET outcome = ?, message = ?, ended = ? WHERE id = ?"
local PRUNE = [[DELETE FROM journal WHERE id IN (SELECT id FROM journal ORDER BY id LIMIT 1000)
  AND (id <= (SELECT max(id) FROM journal) - ? OR time < ?)]]

---@class rfid.JournalEntry
---@field action "write"|"write_id"|"lock"|"kill"|"native"|"kit"
---@field tag string?
---@field detail string
---@field script string?
---@field outcome string?
---@field message string?

local added, lost, answered = 0, 0, false

---@param request table The command line's options.
---@param defaults {entries: integer, days: number}?
function journal.start(request, defaults)
  defaults = defaults or USUAL_RETENTION
  local entries = math.floor(request["journal-entries"] or defaults.entries)
  local days = request["journal-days"] or defaults.days
  journal.retention = entries > 0 and { entries = entries, days = days } or nil
end

---@param statements rfid.Statement[]
---@param on_success fun(results: table[][])?
---@return rfid.DatabaseRequest
local function submit(statements, on_success)
  return require("rfid.internal.state.database").submit(statements, function(results, err)
    if err and lost == 0 then log.error("the journal is not being kept: " .. err) end
    if results and lost > 0 then log.warn("the journal is kept again", { records_lost = lost }) end
    lost, answered = results and 0 or lost + 1, true
    if results and on_success then on_success(results) end
  end)
end

---@param device rfid.Device
---@param entry rfid.JournalEntry
---@param on_success fun(results: table[][])?
---@return rfid.DatabaseRequest
local function add(device, entry, on_success)
  local now, kept = task.now(), journal.retention
  local statement = { ADD, now, device.name, device.shown_address, entry.tag or false }
  for _, name in ipairs { "action", "detail", "script", "outcome", "message" } do
    table.insert(statement, entry[name] or false)
  end
  local is_due = added % math.min(ENTRIES_PER_PRUNE, kept.entries) == 0
  added = added + 1
  return submit(
    { statement, is_due and { PRUNE, kept.entries, now - kept.days * 86400 } or nil },
    on_success
  )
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
  local deadline = task.uptime() + (answered and SLOW_DISK_SECONDS or OPENING_SECONDS)
  while not request.done:wait(URGENT_WORK_SECONDS) do
    device:do_urgent_work()
    if task.uptime() >= deadline then
      return log.warn(device.name .. ": the disk is slow, so a change goes ahead of its record")
    end
  end
end

---Wraps a reader's operation, so that it is recorded before it runs and updated with its outcome.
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
      submit { { SET_OUTCOME, code, err and err.message or false, ended, id } }
    end
    await(
      device,
      add(device, entry, function(results)
        id = results[1][1].id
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
---@param device rfid.Device
---@param entry rfid.JournalEntry
function journal.note(device, entry)
  if not is_kept_for(device) then return end
  entry.script = calling_script()
  add(device, entry)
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
