---Internal. Named resources that outlive a reload, such as outboxes and MQTT connections. Each
---stays open while a version of the script or a console uses it. Every user has its own settings
---for the resource, and those of the live version apply.
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

---@class rfid.Held
---@field follow fun(self, settings: table) Called at first, and whenever the settings change.
---@field review fun(self)? Called when a version or console may have come or gone.
---@field release fun(self) Called when its last user has gone.

---@class rfid.SharedResources
---@field things table<string, rfid.Held>
---@field private holders table<string, table<rfid.Version, table>>
---@field private in_force table<string, table>
---@field private noun string
---@field private make fun(key: string): rfid.Held
local SharedResources = {}
SharedResources.__index = SharedResources

local MAX_THINGS = 64

---@param noun string For errors.
---@param make fun(key: string): rfid.Held
---@return rfid.SharedResources
function SharedResources.new(noun, make)
  local self = setmetatable(
    { noun = noun, make = make, things = {}, holders = {}, in_force = {} },
    SharedResources
  )
  versions.observe(function()
    self:review()
  end)
  return self
end

function SharedResources:review()
  for key, thing in pairs(self.things) do
    local holders = self.holders[key]
    for holder in pairs(holders) do
      if not (versions.all[holder] or versions.consoles[holder]) then holders[holder] = nil end
    end
    local settings = holders[versions.live] or self.in_force[key] or select(2, next(holders))
    if not next(holders) then
      self.things[key], self.holders[key], self.in_force[key] = nil, nil, nil
      thing:release()
    else
      if not tables.same(settings, self.in_force[key]) then thing:follow(settings) end
      self.in_force[key] = settings
      if thing.review then thing:review() end
    end
  end
end

---Opens a resource for the running task's version, or finds the open one. Raises if that version
---has already opened it with other settings.
---@param key string
---@param settings table? By default, those that it already has.
---@return any thing
function SharedResources:hold(key, settings)
  local holder, holders = versions.current() or versions.live, self.holders[key] or {}
  local earlier = holders[holder] or holder.is_console and self.in_force[key]
  if settings and earlier and not tables.same(earlier, settings) then
    validate.fail(
      'the %s "%s" is already open, with another address or other options',
      self.noun,
      key
    )
  end
  if not self.things[key] then
    local count = 0
    for _ in pairs(self.things) do
      count = count + 1
    end
    if count >= MAX_THINGS then
      validate.fail("one %s too many: the limit is %d", self.noun, count)
    end
    self.things[key], self.holders[key] = self.make(key), holders
  end
  holders[holder] = settings or earlier or self.in_force[key]
  self:review()
  return self.things[key]
end

---@param key string
function SharedResources:let_go(key)
  self.holders[key][versions.current() or versions.live] = nil
  self:review()
end

return SharedResources
