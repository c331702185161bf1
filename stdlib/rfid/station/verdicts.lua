---Internal. Records a station's verdicts, and an operator's overrides of them.
local handles = require "rfid.internal.device.handles"
local journal = require "rfid.internal.state.journal"
local observer = require "rfid.internal.base.observer"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

local verdicts = {}

local MAX_MISSING_PARTS = 50
local KEPT_VERDICTS = 8
local STANDING_SECONDS = 5

local VERDICT = {
  pass = validate.boolean { required = true },
  summary = validate.string { required = true },
  reason = validate.string { default = "failed" },
  subject = validate.string(),
  tag = validate.id(),
  seconds = validate.seconds(),
  missing = validate.list { of = validate.string() },
  result = validate.table(),
}
local OVERRIDE = {
  pass = validate.boolean { required = true },
  reason = journal.WORDS,
  by = validate.string(),
  of = validate.table(),
}

---By the table that a script has for it.
---@type table<table, rfid.PastVerdict>
local recorded = setmetatable({}, { __mode = "k" })

---@class rfid.Verdict
---@field pass boolean
---@field summary string
---@field reason string? Why it failed, in a word.
---@field subject string? Such as the kit's name.
---@field tag string? The id of what was judged.
---@field seconds number? How long it took.
---@field missing string[]? The names of parts.
---@field result table? What the station's event has for it, which `override` then takes as `of`.

---@class rfid.PastVerdict
---@field verdict rfid.Verdict
---@field time number
---@field uptime number
---@field override rfid.Override? The latest.
---@field history rfid.History

---A station's last verdicts, the newest first, and how many it has given.
---@alias rfid.History {[integer]: rfid.PastVerdict, passed: integer, failed: integer}

---@class rfid.Override
---@field pass boolean
---@field reason string
---@field by string?
---@field of table? The verdict that it is about. By default the last.
---@field reader string? In the event, as are the fields below.
---@field time number?
---@field is_latest boolean? Whether no other verdict has come since.
---@field signalled boolean? Whether a kitting station has pulsed its output for it.

---@param names string[]?
---@return string? lines
local function as_lines(names)
  local lines = {}
  for index = 1, math.min(#(names or {}), MAX_MISSING_PARTS) do
    lines[index] = names[index]:gsub("%c", " ")
  end
  return lines[1] and table.concat(lines, "\n")
end

---@param verdict rfid.Verdict
---@return string
local function detail_of(verdict)
  return (verdict.subject and verdict.subject .. ": " or "") .. verdict.summary
end

---@param station rfid.Station
---@param given any
function verdicts.record(station, given)
  local verdict = validate.options(given, VERDICT, "record")
  if not station.reader then validate.fail "record: this station has no reader" end
  observer.verdict(verdict.pass and "pass" or "fail", station.reader.name, verdict.summary)
  local entry = {
    action = station.name,
    tag = verdict.tag,
    detail = detail_of(verdict),
    outcome = verdict.pass and "ok" or verdict.reason,
    subject = verdict.subject,
    seconds = verdict.seconds,
    missing = as_lines(verdict.missing),
  }
  verdict.result = verdict.result or given
  local history, count = station.core.history, verdict.pass and "passed" or "failed"
  local past = { verdict = verdict, time = task.now(), uptime = task.uptime(), history = history }
  table.insert(history, 1, past)
  recorded[verdict.result], history[KEPT_VERDICTS + 1], history[count] =
    past, nil, history[count] + 1
  journal.note(handles[station.reader].device, entry)
end

---@param station rfid.Station
---@param given any
---@return rfid.Override?, rfid.Error?
function verdicts.override(station, given)
  local override, history = validate.options(given, OVERRIDE, "override"), station.core.history
  local found = override.of and recorded[override.of] or not override.of and history[1]
  if override.of and not (found and found.history == history) then
    validate.fail "override: of must be a verdict of this station"
  end
  if not found then return nil, station:error("failed", "there is no verdict to override") end
  local verdict, reader = found.verdict, station.reader
  local author = journal.describe_author(override.by)
  journal.note(handles[reader].device, {
    action = "override",
    tag = verdict.tag,
    detail = override.reason,
    outcome = override.pass and "ok" or "failed",
    subject = verdict.subject,
    who = override.by,
    follows = station.name,
    message = ("%sin place of %s: %s"):format(
      author and author .. ", " or "",
      station.name,
      detail_of(verdict)
    ),
  })
  local word = override.pass and "pass" or "fail"
  observer.verdict("override", reader.name, ("%s: %s"):format(word, override.reason))
  override.reader, override.time = reader.name, task.now()
  override.of, override.is_latest = verdict.result, found == history[1]
  found.override = override
  return override
end

---The board of a station that has none of its own: its last verdict, for a few seconds.
---@param core rfid.StationCore
---@return fun(): rfid.Board
function verdicts.board(core)
  return function()
    local last = core.history[1]
    if not last or task.uptime() > last.uptime + STANDING_SECONDS then
      return { state = "waiting" }
    end
    return { state = (last.override or last.verdict).pass and "pass" or "fail" }
  end
end

return verdicts
