---Internal. A device's settings. What the script has set is sent again after each connect, in the
---same order. What the device refuses is tried again, at growing intervals, until it is taken.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

local MAX_REMEMBERED = 256
local FIRST_RETRY_SECONDS = 0.25
local LONGEST_RETRY_SECONDS = 60

---@class rfid.Setting
---@field key string
---@field apply fun(): any, rfid.Error?

---@class rfid.Settings
---@field due number A chore: when changed options have to be applied.
---@field retry_due number A chore: when refused settings are tried again.
---@field private device rfid.Device
---@field private remembered rfid.Setting[]
---@field private refused rfid.Setting[]
---@field private retry_seconds number
local Settings = {}
Settings.__index = Settings

---@param device rfid.Device
---@return rfid.Settings
function Settings.new(device)
  local self = setmetatable({ device = device, due = math.huge, remembered = {} }, Settings)
  self.refused, self.retry_due, self.retry_seconds = {}, math.huge, FIRST_RETRY_SECONDS
  return self
end

---Removes a key and its parts: "power of antenna 2" is a part of "power".
---@param list rfid.Setting[]
---@param prefix string
---@return string[] keys
local function remove(list, prefix)
  local keys = {}
  for index = #list, 1, -1 do
    local key = list[index].key
    if key == prefix or key:sub(1, #prefix + 1) == prefix .. " " then
      table.insert(keys, table.remove(list, index).key)
    end
  end
  return keys
end

---@param prefix string
function Settings:forget(prefix)
  remove(self.remembered, prefix)
  for _, key in ipairs(remove(self.refused, prefix)) do
    self.device.session:warn_once(key, nil)
  end
end

---@param key string
---@return boolean
function Settings:remembers(key)
  for _, setting in ipairs(self.remembered) do
    if setting.key == key then return true end
  end
  return false
end

function Settings:forget_all()
  while self.remembered[1] do
    self:forget(self.remembered[1].key)
  end
end

---Replaces earlier settings of that key, and of its parts.
---@param key string
---@param apply fun(): any, rfid.Error?
function Settings:remember(key, apply)
  self:forget(key)
  if #self.remembered == MAX_REMEMBERED then
    local warning = "only the last %d settings are put back after a reconnect"
    self.device.session:warn_once("settings", warning:format(MAX_REMEMBERED))
    table.remove(self.remembered, 1)
  end
  table.insert(self.remembered, { key = key, apply = apply })
end

---Calls `apply`, and again later if the device refuses. A value that is out of range stays so.
---@param key string
---@param apply fun(): any, rfid.Error?
---@return any
function Settings:apply(key, apply)
  for index = #self.refused, 1, -1 do
    if self.refused[index].key == key then table.remove(self.refused, index) end
  end
  local result, err = apply()
  self.device.session:applied(key, result, err)
  if not result and err.code ~= "range" and not errors.is_unanswered(err) then
    table.insert(self.refused, { key = key, apply = apply })
    self.retry_due = math.min(self.retry_due, task.uptime() + self.retry_seconds)
  end
  return result
end

function Settings:put_back()
  for _, setting in ipairs { table.unpack(self.remembered) } do
    self:apply(setting.key, setting.apply)
  end
end

---Sends the device its options, by `apply_options`, and then what the script has set since.
---@param apply_options fun(device: rfid.Device)
function Settings:apply_all(apply_options)
  local session, earlier = self.device.session, self.refused
  self.due, self.retry_due = math.huge, math.huge
  self.refused, self.retry_seconds = {}, FIRST_RETRY_SECONDS
  apply_options(self.device)
  self:put_back()
  for _, setting in ipairs(self.refused) do
    remove(earlier, setting.key)
  end
  for _, setting in ipairs(earlier) do
    session:warn_once(setting.key, nil)
  end
end

function Settings:retry()
  local any_taken = false
  self.retry_due = math.huge
  self.retry_seconds = math.min(2 * self.retry_seconds, LONGEST_RETRY_SECONDS)
  for _, setting in ipairs { table.unpack(self.refused) } do
    if self:apply(setting.key, setting.apply) then
      any_taken = true
      log.info(("%s: %s could be set after all"):format(self.device.name, setting.key))
    end
  end
  -- A setting that came late may have overwritten one that the script has made since.
  if any_taken then self:put_back() end
  if not self.refused[1] then self.retry_seconds = FIRST_RETRY_SECONDS end
end

return Settings
