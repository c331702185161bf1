---Internal. Makes what `test.panel` returns.
local Screen = require "rfid.panel.screen"
local background = require "rfid.internal.base.background"
local case = require "rfid.test.case"
local questions = require "rfid.panel.questions"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

---The operator at one of the script's panels.
---@class rfid.TestPanel
---@field private name string
local TestPanel = { __name = "rfid.TestPanel" }
TestPanel.__index = TestPanel

local TEXT = validate.string { required = true }
local ANSWER = { pin = validate.string(), within = validate.any() }

---@private
---@return rfid.Screen
function TestPanel:screen()
  return case.await(function()
    return Screen.all()[self.name]
  end) or case.fail(text.unknown("panel", self.name, Screen.names()))
end

---All that it shows now.
---@return table
function TestPanel:view()
  return tables.deep_copy(self:screen():view())
end

---@param value any
---@param wanted string
---@return boolean
local function contains(value, wanted)
  if type(value) ~= "table" then return tostring(value):find(wanted, 1, true) ~= nil end
  for key, item in pairs(value) do
    local is_hidden = key == "words" or key == "id" or key == "kind" or key == "time"
    local is_shown = not is_hidden and type(item) ~= "boolean" and (key ~= "status" or item.kind)
    if is_shown and key ~= "more" and contains(item, wanted) then return true end
  end
  return false
end

---Waits until this text is anywhere on the panel.
---@param wanted string
---@param within number?
function TestPanel:expect_shown(wanted, within)
  validate.value(wanted, TEXT, "expect_shown: the text")
  local met, waited = case.await(function()
    return contains(self:screen():view(), wanted)
  end, within)
  if met then return end
  local actual = case.show(tables.merge(self:view(), { words = "..." }))
  case.fail("the panel " .. self.name, case.show(wanted) .. " " .. waited, actual)
end

---Waits until the status is of this kind.
---@param kind rfid.PanelStatus
---@param within number?
---@return {kind: string, headline: string, detail: string?}
function TestPanel:expect_status(kind, within)
  validate.value(kind, TEXT, "expect_status: the kind")
  local status, waited = case.await(function()
    local shown = self:screen():view().status
    return shown and shown.kind == kind and tables.merge(shown)
  end, within)
  local what = "the status of the panel " .. self.name
  return status or case.fail(what, kind .. " " .. waited, case.show(self:view().status))
end

---Presses a button, once it is there and on.
---@param label string
---@param within number?
function TestPanel:press(label, within)
  validate.value(label, TEXT, "press: the label")
  local pressed, waited = case.await(function()
    return self:screen():press(label)
  end, within)
  if pressed then return background.sleep(0) end
  local view = self:view()
  local actual = view.question and "a question is open" or case.show(view.buttons)
  case.fail("the panel " .. self.name, ("a button %s %s"):format(case.show(label), waited), actual)
end

---@private
---@param answer table
---@param within any
---@return boolean accepted, string? refusal
function TestPanel:reply(answer, within)
  local question, waited = case.await(function()
    return self:screen():view().question
  end, within)
  if not question then case.fail("the panel " .. self.name, "a question " .. waited, "none") end
  answer.question = question.id
  local refusal = questions.answer(self:screen(), answer)
  background.sleep(0)
  return not refusal, refusal
end

---Answers a question, once there is one.
---@param value string|number
---@param options {pin: string?, within: number?}?
---@return boolean accepted
---@return "invalid"|"wrong_pin"|"wait"|nil refusal
function TestPanel:answer(value, options)
  validate.value(value, validate.any { required = true }, "answer: the value")
  options = validate.options(options, ANSWER, "answer")
  return self:reply({ value = tostring(value), pin = options.pin }, options.within)
end

---@param within number?
---@return boolean accepted
function TestPanel:cancel(within)
  return (self:reply({ cancel = true }, within))
end

---Scans a code. As on the page, that answers a question for text or a number.
---@param code string
function TestPanel:scan(code)
  validate.value(code, TEXT, "scan: the code")
  local question = self:view().question
  if not question or question.kind == "choose" then
    self:screen():scan(code)
    background.sleep(0)
  elseif question.scan ~= false and not question.pin then
    self:reply { value = code }
  end
end

---@param name string
---@return rfid.TestPanel
return function(name)
  local self = setmetatable({ name = name }, TestPanel)
  self:screen()
  return self
end
