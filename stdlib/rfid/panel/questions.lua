---Internal. A panel's questions: asking them, and judging the answers and their PINs.
local errors = require "rfid.internal.base.errors"
local kinds = require "rfid.panel.kinds"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local secret = require "rfid.internal.script.secret"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local uuid = require "rfid.internal.plant.uuid"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local questions = {}

---@class rfid.Question
---@field shown table What the page gets.
---@field pins table<string|true, string|rfid.SecretFile>? Under `true`, one that is nobody's.
---@field is_settled boolean?
---@field value any
---@field by string?

---@alias rfid.PinGuard {failures: integer, closed_until: number}
---@alias rfid.AnswerRefusal "gone"|"invalid"|"wrong_pin"|"wait"

local MAX_WAITING = 16
local MAX_CHOICES = 24
local MAX_ANSWER_BYTES = 1000
local LONGEST_PIN_WAIT_SECONDS = 300

local SECRET = secret.kind()
local PIN = validate.kind(
  { secret = true },
  "a string of 4 to 32 digits, or a secret",
  function(value, name)
    local given = SECRET.convert(value, name)
    local is_digits = type(given) == "string" and #given <= 32 and given:find "^%d%d%d%d+$"
    return (is_digits or type(given) == "table") and given or nil
  end
)
local PINS = validate.kind(
  { secret = true },
  "a table of names with their PINs",
  function(value, name)
    if type(value) ~= "table" or not next(value) then return nil end
    local pins, owners = {}, {}
    for _, owner in ipairs(text.sorted_keys(value)) do
      if type(owner) ~= "string" then return nil end
      local pin = validate.value(value[owner], PIN, name .. "." .. owner)
      if owners[pin] then validate.fail("%s: %s and %s have one PIN", name, owners[pin], owner) end
      pins[owner], owners[pin] = pin, owner
    end
    return pins
  end
)
questions.PIN_OPTIONS = { pin = PIN, pins = PINS }
questions.CHOICES = validate.list { of = kinds.LABEL, max = MAX_CHOICES, default = {} }

local COMMON = tables.merge(questions.PIN_OPTIONS, {
  timeout = validate.seconds(),
  cancel = validate.boolean { default = true },
})
local LIMIT = validate.number { min = -1e15, max = 1e15 }
local OPTIONS = {
  choose = COMMON,
  ask_number = tables.merge(COMMON, { min = LIMIT, max = LIMIT, whole = validate.boolean() }),
  ask_text = tables.merge(COMMON, {
    suggestions = questions.CHOICES,
    scan = validate.boolean { default = true },
  }),
}

---@param kind string
---@param wording any
---@param given any
---@param choices any
---@return rfid.Question, number seconds
local function prepare(kind, wording, given, choices)
  local shown = validate.options(given, OPTIONS[kind], kind)
  shown.kind, shown.id = kind, uuid()
  shown.text = validate.value(wording, kinds.TEXT, kind .. ": the question")
  if kind == "choose" then
    shown.choices = validate.value(choices, questions.CHOICES, "choose: the choices")
    if not shown.choices[1] then validate.fail "choose: it needs a list of choices" end
  end
  if shown.pin and shown.pins then validate.fail("%s: give pin or pins", kind) end
  local question = { shown = shown, pins = shown.pins or shown.pin and { [true] = shown.pin } }
  local seconds = shown.timeout or math.huge
  shown.pin, shown.pins, shown.timeout = question.pins ~= nil, nil, nil
  return question, seconds
end

---Waits as `rfid.sleep` does: a handler goes on through a reload, and any other task ends.
---@param screen rfid.Screen
---@param kind "choose"|"ask_number"|"ask_text"
---@param wording any
---@param given any
---@param choices any
---@return any value, string|rfid.Error|nil by_or_err
function questions.ask(screen, kind, wording, given, choices)
  local question, seconds = prepare(kind, wording, given, choices)
  task.check_can_wait()
  if #screen.questions >= MAX_WAITING then
    return nil, errors.new(screen.name, "busy", "too many questions are waiting for an answer")
  end
  local version, is_top_level = versions.current()
  if version and is_top_level then versions.ready(version) end
  table.insert(screen.questions, question)
  local _ <close> = on_close(function()
    table.remove(
      screen.questions,
      tables.index_of(screen.questions, question) or #screen.questions + 1
    )
    screen:touch()
  end)
  screen:touch()
  local deadline = task.uptime() + seconds
  while not question.is_settled do
    local rest = deadline - task.uptime()
    if rest <= 0 then return nil, errors.new(screen.name, "timeout", "nobody has answered") end
    screen:await_change(math.min(rest, 3600))
    if not question.is_settled then task.sleep(0) end
  end
  if question.value == nil then
    return nil, errors.new(screen.name, "failed", "the question was cancelled")
  end
  local position = kind == "choose" and tables.index_of(question.shown.choices, question.value)
  return position and type(choices) == "table" and choices[position] or question.value, question.by
end

---@param shown table
---@param typed string
---@return any
local function value_of(shown, typed)
  if shown.kind == "choose" then return tables.index_of(shown.choices, typed) and typed end
  typed = #typed <= MAX_ANSWER_BYTES and typed:match "^%s*(.*%S)" or nil
  if shown.kind == "ask_text" or not typed then return typed end
  local number = typed:find "^%-?%d*[.,]?%d*$" and tonumber((typed:gsub(",", ".")))
  number = number and (math.tointeger(number) or not shown.whole and number)
  return number and number >= (shown.min or -1e15) and number <= (shown.max or 1e15) and number
end

---Each wrong PIN in a row doubles the time for which the panel takes none.
---@param screen rfid.Screen
---@param pins table
---@param typed any
---@return string|true|nil owner, rfid.AnswerRefusal?
local function owner_of(screen, pins, typed)
  local guard = screen.pin_guard
  if task.uptime() < guard.closed_until then return nil, "wait" end
  for _, owner in ipairs(text.sorted_keys(pins)) do
    local pin, problem = secret.read(pins[owner])
    if not pin then log.error(("%s: a PIN cannot be read: %s"):format(screen.name, problem)) end
    if pin and pin:match "^%s*(.-)%s*$" == typed then
      guard.failures = 0
      return owner
    end
  end
  local seconds = math.min(2 ^ guard.failures, LONGEST_PIN_WAIT_SECONDS)
  guard.failures, guard.closed_until = guard.failures + 1, task.uptime() + seconds
  log.warn(screen.name .. ": a wrong PIN was given", { in_a_row = guard.failures })
  return nil, "wrong_pin"
end

---@param screen rfid.Screen
---@param answer {question: any, value: any, pin: any, cancel: any}
---@return rfid.AnswerRefusal?
function questions.answer(screen, answer)
  local question = screen.questions[1]
  if not question or question.shown.id ~= answer.question then return "gone" end
  if answer.cancel then
    if not question.shown.cancel then return "invalid" end
  else
    local value = type(answer.value) == "string" and value_of(question.shown, answer.value)
    if not value then return "invalid" end
    local owner, refusal
    if question.pins then
      owner, refusal = owner_of(screen, question.pins, answer.pin)
      if not owner then return refusal end
    end
    question.value, question.by = value, owner ~= true and owner or nil
  end
  question.is_settled = true
  table.remove(screen.questions, 1)
  screen:touch()
  return nil
end

return questions
