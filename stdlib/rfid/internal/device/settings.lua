---Internal. A device's settings. What the script has set is sent again after each connect, in the
---same order. What the device refuses is tried again, at growing intervals, until it is taken.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

local MAX_REMEMBERED = 256
local FIRST_RETRY_SECONDS = 0.25
local LONGEST_RETRY_SECONDS = 60
-- By error code. A setting that is taken and not kept may wear the device's flash at each try.
local MOST_TRIES = { range = 1, verify_failed = 3 }

---@class rfid.Setting
---@field key string
---@field apply fun(): any, rfid.Error?
---@field tries integer? Of a refused one: those in a row that ended with `code`.
---@field code rfid.ErrorCode?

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

---@param list rfid.Setting[]
---@param key string
---@return integer?
local function index_of(list, key)
  for index, setting in ipairs(list) do
    if setting.key == key then return index end
  end
  return nil
end

---@param key string
---@return boolean
function Settings:remembers(key)
  return index_of(self.remembered, key) ~= nil
end

---@param key string
---@return boolean
function Settings:is_refused(key)
  return index_of(self.refused, key) ~= nil
end

---@param setting rfid.Setting
---@return boolean
local function is_worth_a_retry(setting)
  return setting.tries < (MOST_TRIES[setting.code] or math.huge)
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

---Calls `apply`, and again later if the device refuses.
---@param key string
---@param apply fun(): any, rfid.Error?
---@return any
function Settings:apply(key, apply)
  local index = index_of(self.refused, key)
  local last = index and table.remove(self.refused, index) or {}
  local result, err = apply()
  self.device.session:applied(key, result, err)
  if result or errors.is_unanswered(err) then return result end
  local tries = (last.code == err.code and last.tries or 0) + 1
  local setting = { key = key, apply = apply, code = err.code, tries = tries }
  table.insert(self.refused, setting)
  if is_worth_a_retry(setting) then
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
    if is_worth_a_retry(setting) and self:apply(setting.key, setting.apply) then
      any_taken = true
      log.info(("%s: %s could be set after all"):format(self.device.name, setting.key))
    end
  end
  -- A setting that came late may have overwritten one that the script has made since.
  if any_taken then self:put_back() end
  if self.retry_due == math.huge then self.retry_seconds = FIRST_RETRY_SECONDS end
end

return Settings
