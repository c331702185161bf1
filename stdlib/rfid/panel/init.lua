---An operator's screen, at `/panel/NAME` on the server of `tagloom run --http`.
local Screen = require "rfid.panel.screen"
local kinds = require "rfid.panel.kinds"
local questions = require "rfid.panel.questions"
local serving = require "rfid.internal.script.serving"
local validate = require "rfid.internal.base.validate"

local panel = {}

---@alias rfid.PanelStatus "idle"|"busy"|"good"|"warning"|"bad"

---@class rfid.PanelOptions
---@field title string? By default its name.
---@field words table<string, string>? In place of the page's own English ones.

---@class rfid.QuestionOptions
---@field timeout number? By default it waits for ever.
---@field cancel boolean? False leaves the Cancel button out.
---@field pin rfid.Secret? The answer counts only with this PIN.
---@field pins table<string, rfid.Secret>? Or with one of these, by the name of whose it is.

---@class rfid.NumberQuestionOptions: rfid.QuestionOptions
---@field min number?
---@field max number?
---@field whole boolean?

---@class rfid.TextQuestionOptions: rfid.QuestionOptions
---@field suggestions string[]? Answers that take one touch.
---@field scan boolean? False keeps a scanner from answering by itself.

---@class rfid.Panel
---@field name string
---@field private screen rfid.Screen
local Panel = { __name = "rfid.Panel" }
Panel.__index = Panel

local AMOUNT = validate.number { min = -1e15, max = 1e15, default = 1 }
local VALUE = validate.number { min = -1e15, max = 1e15 }
local STATUS = validate.choice { "idle", "busy", "good", "warning", "bad", required = true }

---Sets the large status, whose kind gives its colour and symbol.
---@param kind rfid.PanelStatus
---@param headline string
---@param detail string|rfid.Error|nil
function Panel:status(kind, headline, detail)
  self.screen:set("status", {
    kind = validate.value(kind, STATUS, "status: the kind"),
    headline = validate.value(headline, kinds.LABEL, "status: the headline"),
    detail = validate.value(detail, kinds.OPTIONAL_TEXT, "status: the detail"),
  })
end

---@param content string|rfid.Error|nil Nil takes it away.
function Panel:text(content)
  self.screen:set("text", validate.value(content, kinds.OPTIONAL_TEXT, "text: what to show"))
end

---@param headings string[]? Nil takes the table away.
---@param rows table[]? Each is a list of cells, and may have a `status`, which colours it.
function Panel:table(headings, rows)
  self.screen:set("table", headings and kinds.table(headings, rows, STATUS))
end

---@param label string
---@param value number? Nil takes it away.
function Panel:counter(label, value)
  label = validate.value(label, kinds.LABEL, "counter: the label")
  self.screen:set_counter(label, validate.value(value, VALUE, "counter: the value"))
end

---Adds to a counter, which starts at 0.
---@param label string
---@param amount number? 1 by default.
---@return number value
function Panel:count(label, amount)
  label = validate.value(label, kinds.LABEL, "count: the label")
  local value = self.screen:counter(label) + validate.value(amount, AMOUNT, "count: the amount")
  self.screen:set_counter(label, value)
  return value
end

---Shows a button. A press calls `fn` as a task, and the button is off until that has ended.
---@param label string
---@param fn function|false False takes it away.
function Panel:button(label, fn)
  label = validate.value(label, kinds.LABEL, "button: the label")
  if fn ~= false then validate.value(fn, validate.FUNCTION, "button: what to call") end
  self.screen:set_button(label, fn or nil)
end

---@param event "scan"
---@param fn fun(scan: rfid.Scan|{panel: string, time: number})
---@return rfid.Panel self
function Panel:on(event, fn)
  self.screen.listeners:add(event, fn)
  return self
end

---Waits for one of the choices.
---@param question string
---@param choices string[]
---@param options rfid.QuestionOptions?
---@return string? choice
---@return string|rfid.Error|nil by_or_err With `pins`, whose PIN was given.
function Panel:choose(question, choices, options)
  return questions.ask(self.screen, "choose", question, options, choices)
end

---Waits for a number.
---@param question string
---@param options rfid.NumberQuestionOptions?
---@return number? number
---@return string|rfid.Error|nil by_or_err
function Panel:ask_number(question, options)
  return questions.ask(self.screen, "ask_number", question, options)
end

---Waits for text, which is never empty.
---@param question string
---@param options rfid.TextQuestionOptions?
---@return string? text
---@return string|rfid.Error|nil by_or_err
function Panel:ask_text(question, options)
  return questions.ask(self.screen, "ask_text", question, options)
end

---Makes a panel, or finds the one that the script has under this name.
---@param name string Its address ends with this.
---@param options rfid.PanelOptions?
---@return rfid.Panel
function panel.new(name, options)
  validate.value(name, kinds.NAME, "panel.new: the name")
  options = options and validate.options(options, kinds.OPTIONS, "panel.new")
  local screen = Screen.open(name, options, serving.declare "the script's panels")
  return setmetatable({ name = name, screen = screen }, Panel)
end

return panel
