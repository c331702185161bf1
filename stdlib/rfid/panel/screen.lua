---Internal. What a panel shows. It belongs to the runtime, and so lasts through reloads. Buttons
---and handlers belong to a version of the script.
local Listeners = require "rfid.internal.script.listeners"
local SharedResources = require "rfid.internal.script.shared_resources"
local kinds = require "rfid.panel.kinds"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local scan = require "rfid.internal.base.gs1.scan"
local serving = require "rfid.internal.script.serving"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local MAX_BUTTONS = 12
local MAX_COUNTERS = 12

---What one version of the script has declared of a panel.
---@class rfid.ScreenShare
---@field buttons {label: string, fn: function}[]
---@field initial table<string, any> What its top level set while it loaded, by key.
---@field initial_keys string[] In the order of that.
---@field station_content (fun(): table?)? Pairs of a key and its value. Nil once that is closed.

---@class rfid.Screen: rfid.Resource
---@field name string
---@field listeners rfid.Listeners
---@field questions rfid.Question[] The first is shown.
---@field pin_guard rfid.PinGuard
---@field revision integer Goes up with each change.
---@field private of_station table<string, any>? What a station has last put, by key.
---@field private settings table
---@field private content table<string, any> By "status", "text", "table", "results" or "#LABEL".
---@field private counters string[] Their keys, in order.
---@field private adopted rfid.ScreenShare? The live version's.
---@field private pressed table<string, true> The buttons whose tasks are running.
---@field private waiters table<rfid.core.Signal, true>
local Screen = {}
Screen.__index = Screen

local screens = SharedResources.new("panel", function(name)
  local self = { name = name, listeners = Listeners.new { "scan" }, questions = {}, revision = 0 }
  self.content, self.counters, self.pressed, self.waiters = {}, {}, {}, {}
  self.pin_guard = { failures = 0, closed_until = 0 }
  if serving.url then log.info(("a panel is at %s/panel/%s"):format(serving.url, name)) end
  return setmetatable(self, Screen)
end)

---@param name string
---@param settings table?
---@param version rfid.Version
---@return rfid.Screen
function Screen.open(name, settings, version)
  local known = screens.by_key[name]
  local is_declared = known and (version.kept[known] or version.is_console)
  local defaults = not is_declared and validate.options({}, kinds.OPTIONS, name) or nil
  local self = screens:open(name, settings or defaults)
  version.kept[self] = version.kept[self] or { buttons = {}, initial = {}, initial_keys = {} }
  self:review()
  return self
end

---Those of the live version and the consoles.
---@return table<string, rfid.Screen>
function Screen.all()
  local found = {}
  for name, screen in pairs(screens.by_key) do
    if screen:shares()[1] then found[name] = screen end
  end
  return found
end

---@param settings table
function Screen:configure(settings)
  self.settings = settings
  self:touch()
end

function Screen:release()
  self:touch()
end

---Says that what it shows has changed, or may have.
function Screen:touch()
  self.revision = self.revision + 1
  for waiter in pairs(self.waiters) do
    waiter:raise()
  end
end

---@param seconds number?
function Screen:await_change(seconds)
  local waiter = task.signal()
  local _ <close> = on_close(function()
    self.waiters[waiter] = nil
  end)
  self.waiters[waiter] = true
  waiter:wait(seconds)
end

---@private
---@return rfid.ScreenShare[], rfid.Version[]
function Screen:shares()
  local shares, owners = {}, {}
  for _, version in ipairs(serving.versions()) do
    if version.kept[self] then
      shares[#shares + 1], owners[#owners + 1] = version.kept[self], version
    end
  end
  return shares, owners
end

---The running task's share. A version that has been replaced acts for the live one.
---@return rfid.ScreenShare?
function Screen:own_share()
  local version = versions.current()
  return (version and version.status ~= "retired" and version or versions.live).kept[self]
end

---Shows a value, whatever is running.
---@param key string
---@param value any
function Screen:put(key, value)
  if tables.same(self.content[key], value) then return end
  local position = tables.index_of(self.counters, key)
  if position and value == nil then
    table.remove(self.counters, position)
  elseif key:find "^#" and not position then
    table.insert(self.counters, key)
  end
  self.content[key] = value
  self:touch()
end

---A new version's top level changes only what it sets otherwise than the last one did. So a reload
---wipes no verdict and no count, and an edit still shows.
function Screen:review()
  local old, new = self.adopted, versions.live and versions.live.kept[self]
  self:touch()
  if not new or new == old then return end
  self.adopted = new
  for key in pairs(old and old.initial or {}) do
    if new.initial[key] == nil then self:put(key, nil) end
  end
  for _, key in ipairs(new.initial_keys) do
    if not (old and tables.same(old.initial[key], new.initial[key])) then
      self:put(key, new.initial[key])
    end
  end
end

---Puts only a station's news, so that what the script has put stays until then. A station that has
---gone takes its verdict with it.
---@private
function Screen:refresh()
  local old, new = self.of_station or {}, {}
  for _, share in ipairs((self:shares())) do
    for _, item in ipairs(share.station_content and share.station_content() or {}) do
      local key, value = item[1], item[2]
      if not tables.same(old[key], value) then self:put(key, value) end
      new[key] = value
    end
  end
  for key, value in pairs(old) do
    if new[key] == nil and tables.same(self.content[key], value) then self:put(key, nil) end
  end
  self.of_station = new
end

---Shows a value for the script.
---@param key string
---@param value any
function Screen:set(key, value)
  local version, is_top_level = versions.current()
  local share = version and is_top_level and version.on_ready and version.kept[self]
  if share then
    if not tables.index_of(share.initial_keys, key) then table.insert(share.initial_keys, key) end
    share.initial[key] = value
    if version.status == "loading" then return end
  end
  self:refresh() -- first, so that the script's word stands until the station has news
  self:put(key, value)
end

---@param label string
---@return number
function Screen:counter(label)
  return self.content["#" .. label] or 0
end

---@param label string
---@param value number?
function Screen:set_counter(label, value)
  if value and not self.content["#" .. label] and #self.counters >= MAX_COUNTERS then
    validate.fail("one counter too many: a panel has at most %d", MAX_COUNTERS)
  end
  self:set("#" .. label, value)
end

---@param label string
---@param fn function?
function Screen:set_button(label, fn)
  local buttons = (self:own_share() or { buttons = {} }).buttons
  local position = #buttons + 1
  for index, button in ipairs(buttons) do
    if button.label == label then position = index end
  end
  if fn and position > MAX_BUTTONS then
    validate.fail("one button too many: a panel has at most %d", MAX_BUTTONS)
  end
  if fn then
    buttons[position] = { label = label, fn = fn }
  else
    table.remove(buttons, position)
  end
  self:touch()
end

---@param fn function As the first argument, it tells its failures from other buttons'.
---@param screen rfid.Screen
---@param label string
local function run_button(fn, screen, label)
  local _ <close> = on_close(function()
    screen.pressed[label] = nil
    screen:touch()
  end)
  fn()
end

---@param label any
---@return boolean started False if there is no such button, or it is off.
function Screen:press(label)
  local shares, owners = self:shares()
  for index, share in ipairs(shares) do
    for _, button in ipairs(share.buttons) do
      if button.label == label and not (self.pressed[label] or self.questions[1]) then
        owners[index].scope:start("handler", run_button, button.fn, self, label)
        self.pressed[label] = true
        self:touch()
        return true
      end
    end
  end
  return false
end

---@param code string
function Screen:scan(code)
  local event = scan.event(code, self.name, true)
  event.panel, event.time = self.name, task.now()
  self.listeners:emit("scan", event)
end

---All that the page shows.
---@return table
function Screen:view()
  self:refresh()
  local content, buttons, counters = self.content, {}, {}
  for _, share in ipairs((self:shares())) do
    for _, button in ipairs(share.buttons) do
      table.insert(buttons, { label = button.label, on = not self.pressed[button.label] })
    end
  end
  for index, key in ipairs(self.counters) do
    counters[index] = { label = key:sub(2), value = content[key] }
  end
  return {
    title = self.settings.title or self.name,
    words = self.settings.words,
    status = content.status,
    text = content.text,
    table = content.table,
    results = content.results or {},
    counters = counters,
    buttons = buttons,
    question = self.questions[1] and self.questions[1].shown,
  }
end

---@return string[]
function Screen.names()
  return text.sorted_keys(Screen.all())
end

return Screen
