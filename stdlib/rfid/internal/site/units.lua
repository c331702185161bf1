---Internal. What stations and triggers are built on, so that a reload does not disturb them.
---
---A unit belongs to one version of the script. Its `state` and its listeners belong to the runtime,
---and pass to the next version's unit of the same name. All its decisions are taken in `step`, a
---function that does not wait and that only the live version runs.
local Listeners = require "rfid.internal.listeners"
local background = require "rfid.internal.background"
local check = require "rfid.internal.check"
local task = require "rfid.core.task"
local text = require "rfid.internal.text"
local timers = require "rfid.internal.timers"
local versions = require "rfid.internal.script.versions"

---@class rfid.UnitRecord
---@field state table
---@field listeners rfid.Listeners
---@field live rfid.Unit?

---@class rfid.Unit
---@field state table
---@field describe (fun(): table)? For the status page.
---@field release function? Runs when no version wants the unit any more, and at shutdown.
---@field package record rfid.UnitRecord
---@field package version rfid.Version
---@field package step (fun(): number?)? Returns when it next wants to run, in uptime.
---@field package timer rfid.Timer?
---@field package wake_up function
---@field package woken boolean?
local Unit = {}
Unit.__index = Unit

local units = {}

---@type table<string, rfid.UnitRecord>
local records = {}

---@param name string Says what it is and where, so that the next version's unit has the same.
---@param events string[]?
---@param only_one string? The error if the version already has one of that name.
---@return rfid.Unit
function units.new(name, events, only_one)
  local version = versions.current() or versions.live
  if version.is_guest then name = ("%p %s"):format(version, name) end
  while version.units[name] do
    if only_one then check.fail("%s", only_one) end
    name = name .. "+"
  end
  local record = records[name] or { state = {}, listeners = Listeners.new(events or {}) }
  local unit = setmetatable({ state = record.state, record = record, version = version }, Unit)
  function unit.wake_up()
    unit:wake()
  end
  version.units[name] = unit
  if version.status == "live" then
    records[name], record.live = record, unit
  end
  return unit
end

---@param unit rfid.Unit
local function take_step(unit)
  if unit.timer then unit.timer:cancel() end
  unit.timer, unit.woken = nil, false
  if unit.record.live ~= unit then return end
  -- Set first, so that an error in the script's own filter or rule does not stop the unit for good.
  unit.timer = timers.after(unit.version.scope, 1, unit.wake_up)
  local due = unit.step()
  unit.timer:cancel()
  unit.timer = due and timers.after(unit.version.scope, due - task.uptime(), unit.wake_up)
end

---Has the live version's unit take a step soon.
function Unit:wake()
  local live = self.record.live
  if not live or live.woken or not live.step then return end
  live.version.scope:start("handler", take_step, live)
  live.woken = true
end

---@param step fun(): number?
function Unit:run(step)
  self.step = step
  if self.record.live == self then self:wake() end
end

---Runs work that waits, as a task that a reload lets finish, and takes a step after it.
---@param fn function
---@param ... any
function Unit:work(fn, ...)
  self.version.scope:start("handler", function(...)
    local _ <close> = setmetatable({}, { __close = self.wake_up })
    fn(...)
  end, ...)
end

---Like `work`, for one piece at a time: `state.busy` is true until it has ended, however it ends.
---@param fn function
function Unit:occupy(fn)
  self:work(function()
    local _ <close> = setmetatable({}, {
      __close = function()
        self.state.busy = false
      end,
    })
    fn()
  end)
  self.state.busy = true
end

---@param event string
---@param fn function
function Unit:on(event, fn)
  self.record.listeners:add(event, fn)
end

---@param event string
---@param argument table
function Unit:emit(event, argument)
  self.record.listeners:emit(event, argument)
end

---@param record rfid.UnitRecord
---@return rfid.Task?
local function release(record)
  local unit = record.live
  record.live = nil
  return unit.release and background.spawn(unit.release)
end

---@param guest rfid.Guest
function units.dismiss(guest)
  for name in pairs(guest.units) do
    if records[name] then release(records[name]) end
    records[name] = nil
  end
end

---The live version's `describe` functions, in a steady order.
---@return (fun(): table)[]
function units.describers()
  local found, live = {}, versions.live and versions.live.units or {}
  for _, name in ipairs(text.sorted_keys(live)) do
    found[#found + 1] = live[name].describe
  end
  return found
end

---Hands the state over to a version that is going live, or to none at shutdown.
---@param version rfid.Version?
---@return rfid.Task[] releases
function units.adopt(version)
  local old, releases = records, {}
  records = {}
  for name, unit in pairs(version and version.units or {}) do
    records[name], unit.record.live = unit.record, unit
    unit:wake()
  end
  for name, record in pairs(old) do
    if version and record.live.version.is_guest then
      records[name] = record
    elseif records[name] ~= record then
      releases[#releases + 1] = release(record)
    end
  end
  return releases
end

return units
