---Internal. Named resources that outlive a reload, such as outboxes and MQTT connections. Each
---stays open while a version of the script or a console uses it. Every user has its own settings
---for the resource, and those of the live version apply.
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

---@class rfid.Resource
---@field configure fun(self, settings: table) Called at first, and whenever the settings change.
---@field review fun(self)? Called when a version or console may have come or gone.
---@field release fun(self) Called when its last user has gone.

---@class rfid.SharedResources
---@field by_key table<string, rfid.Resource>
---@field private users table<string, table<rfid.Version, table>> The settings of each user.
---@field private applied table<string, table>
---@field private noun string
---@field private make fun(key: string): rfid.Resource
local SharedResources = {}
SharedResources.__index = SharedResources

local MAX_RESOURCES = 64

---@param noun string For errors.
---@param make fun(key: string): rfid.Resource
---@return rfid.SharedResources
function SharedResources.new(noun, make)
  local self = setmetatable(
    { noun = noun, make = make, by_key = {}, users = {}, applied = {} },
    SharedResources
  )
  versions.observe(function()
    self:review()
  end)
  return self
end

function SharedResources:review()
  for key, resource in pairs(self.by_key) do
    local users = self.users[key]
    for user in pairs(users) do
      if not (versions.all[user] or versions.consoles[user]) then users[user] = nil end
    end
    local settings = users[versions.live] or self.applied[key] or select(2, next(users))
    if not next(users) then
      self.by_key[key], self.users[key], self.applied[key] = nil, nil, nil
      resource:release()
    else
      if not tables.same(settings, self.applied[key]) then resource:configure(settings) end
      self.applied[key] = settings
      if resource.review then resource:review() end
    end
  end
end

---Opens a resource for the running task's version, or finds the open one. Raises if that version
---has already opened it with other settings.
---@param key string
---@param settings table? By default, those that it already has.
---@return any resource
function SharedResources:open(key, settings)
  local user, users = versions.current() or versions.live, self.users[key] or {}
  local earlier = users[user] or user.is_console and self.applied[key]
  if settings and earlier and not tables.same(earlier, settings) then
    validate.fail(
      'the %s "%s" is already open, with another address or other options',
      self.noun,
      key
    )
  end
  if not self.by_key[key] then
    local count = 0
    for _ in pairs(self.by_key) do
      count = count + 1
    end
    if count >= MAX_RESOURCES then
      validate.fail("one %s too many: the limit is %d", self.noun, count)
    end
    self.by_key[key], self.users[key] = self.make(key), users
  end
  users[user] = settings or earlier or self.applied[key]
  self:review()
  return self.by_key[key]
end

---Ends the running task's version's use of a resource.
---@param key string
function SharedResources:close(key)
  self.users[key][versions.current() or versions.live] = nil
  self:review()
end

return SharedResources
