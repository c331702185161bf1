---Internal. A station's ready panel: its board, its last verdicts, and a button to override.
local kinds = require "rfid.panel.kinds"
local panel = require "rfid.panel"
local questions = require "rfid.panel.questions"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local ready = {}

local STATUSES =
  { waiting = "idle", checking = "busy", pass = "good", fail = "bad", offline = "warning" }
local WORDS = tables.merge(kinds.WORDS, {
  waiting = "Ready",
  checking = "Working",
  pass = "PASS",
  fail = "FAIL",
  offline = "Reader offline",
  part = "Part",
  found = "Found",
  needed = "Needed",
  passed = "Passed",
  failed = "Failed",
  override = "Override",
  overridden = "Overridden",
  why = "Why?",
})
local OPTIONS = tables.merge(questions.PIN_OPTIONS, {
  name = validate.kind({}, kinds.NAME.expected, kinds.NAME.convert),
  title = kinds.OPTIONAL_LABEL,
  words = kinds.words(WORDS),
  summaries = validate.table { default = {} },
  reasons = questions.CHOICES,
  override = validate.boolean { default = true },
})

---@class rfid.StationPanelOptions: rfid.PanelOptions
---@field name string? By default the reader's.
---@field summaries table<string, string>? By a verdict's reason, in place of its English summary.
---@field reasons string[]? For an override, to choose with one touch.
---@field override boolean? False leaves the button out.
---@field pin rfid.Secret? For an override.
---@field pins table<string, rfid.Secret>? By the name that the journal then has.

---Checks the option `panel`.
---@param value any
---@param name string
---@return table|false|nil
function ready.convert(value, name)
  if value == false then return false end
  value = value == true and {} or type(value) == "string" and { name = value } or value
  local options = type(value) == "table" and validate.options(value, OPTIONS, name) or nil
  if options and options.pin and options.pins then validate.fail("%s: give pin or pins", name) end
  return options
end

---@param entry rfid.PastVerdict
---@param options table
---@return string
local function words_for(entry, options)
  local verdict = entry.verdict
  local summary = options.summaries[verdict.pass and "ok" or verdict.reason] or verdict.summary
  local subject = verdict.subject or verdict.pass and verdict.tag
  local remark = entry.override
    and (" (%s: %s)"):format(options.words.overridden, entry.override.reason)
  return (subject and subject .. ": " or "") .. summary .. (remark or "")
end

---@param entry rfid.PastVerdict
---@return boolean
local function passes(entry)
  return (entry.override or entry.verdict).pass
end

---@param board table
---@param words table<string, string>
---@return table?
local function table_of(board, words)
  local rows = {}
  for index, part in ipairs(board.parts) do
    local status = part.found == part.needed and "good"
      or board.state == "checking" and "busy"
      or "bad"
    rows[index] = { part.name, part.found, part.needed, status = status }
  end
  local shown = kinds.table({ words.part, words.found, words.needed }, rows, validate.any())
  shown.more = board.more_parts
  return rows[1] and shown
end

---What the panel is to show of the station.
---@param station rfid.Station
---@param options table
---@return {[1]: string, [2]: any}[] keys_and_values
local function content_of(station, options)
  local board, history, words, results = station:describe(), station.core.history, options.words, {}
  for index, entry in ipairs(history) do
    local status = passes(entry) and "good" or "bad"
    results[index] =
      { status = status, text = kinds.shown(words_for(entry, options)), time = entry.time }
  end
  local stands = board.state == "pass" or board.state == "fail"
  local detail = options.summaries[board.reason]
    or board.reason and board.kit
    or stands and results[1] and results[1].text
    or board.kit
  local status = { kind = STATUSES[board.state], headline = words[board.state] }
  status.detail = board.state ~= "offline" and detail and kinds.shown(detail, 1000) or nil
  return {
    { "status", status },
    { "table", table_of(board, words) },
    { "results", results },
    { "#" .. words.passed, history.passed },
    { "#" .. words.failed, history.failed },
  }
end

---It is about the verdict that was the last at the press, whatever has come since.
---@param station rfid.Station
---@param options table
local function ask_for_override(station, options)
  local entry, words = station.core.history[1], options.words
  if not entry then return end
  local pass = not passes(entry)
  local question = ("%s\n%s: %s\n%s"):format(
    words_for(entry, options),
    words.override,
    pass and words.pass or words.fail,
    words.why
  )
  local reason, by = station.panel:ask_text(question, {
    suggestions = options.reasons,
    scan = false,
    pin = options.pin,
    pins = options.pins,
    timeout = 300,
  })
  if not reason then return end
  by = by or "panel " .. station.panel.name
  station:override { pass = pass, reason = reason, by = by, of = entry.verdict.result }
end

---@param station rfid.Station
---@param options table
---@return rfid.Panel
function ready.open(station, options)
  local name = options.name or (station.reader or station).name:gsub("[^%w_-]", "-"):sub(1, 64)
  local page_words = {}
  for key in pairs(kinds.WORDS) do
    page_words[key] = options.words[key]
  end
  local own = panel.new(name, { title = options.title, words = page_words })
  local share = own.screen:own_share()
  if share.station_content and share.station_content() then
    validate.fail('another station has the panel "%s": give this one panel = NAME', name)
  end
  function share.station_content()
    return not station:is_closed() and content_of(station, options) or nil
  end
  if options.override then
    own:button(options.words.override, function()
      ask_for_override(station, options)
    end)
  end
  return own
end

return ready
