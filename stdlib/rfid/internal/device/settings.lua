---Internal. What a reader must be told again after each connect: its options, then what the
---script has set since, in the order that it did.
local tables = require "rfid.internal.base.tables"
local thresholds = require "rfid.internal.reader.thresholds"

local MAX_REMEMBERED = 256

---@class rfid.Settings
---@field due number A chore: when changed options have to be applied.
---@field offered_points string[]? The driver's list, when it was last followed.
---@field private device rfid.Device
---@field private rescan boolean?
---@field private remembered {key: string, apply: function}[]
local Settings = {}
Settings.__index = Settings

---@param device rfid.Device
---@return rfid.Settings
function Settings.new(device)
  return setmetatable({ device = device, due = math.huge, remembered = {} }, Settings)
end

---@param prefix string
function Settings:forget(prefix)
  for index = #self.remembered, 1, -1 do
    local key = self.remembered[index].key
    if key == prefix or key:sub(1, #prefix + 1) == prefix .. " " then
      table.remove(self.remembered, index)
    end
  end
end

function Settings:forget_all()
  self.remembered = {}
end

---Replaces earlier settings of that key, and its parts: "power" replaces "power of antenna 2".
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

---@param old table?
---@param new table
function Settings:options_changed(old, new)
  if tables.same(old, new) then return end
  if old and old.power ~= new.power then self:forget "power" end
  self.due = 0
  -- Stopping a reader's trigger may make it report its tags lost, so that needs a reason.
  for name in pairs(self.device.family.options) do
    self.rescan = self.rescan
      or name ~= "transacted" and not tables.same((old or {})[name], new[name])
  end
end

---@return string[]
function Settings:choose_points()
  local device = self.device
  local wanted, offered = device.options.points, device.driver.points
  local points, missing = {}, {}
  for _, name in ipairs(wanted or offered) do
    table.insert(tables.index_of(offered, name) and points or missing, name)
  end
  device.session:warn_once(
    "points",
    missing[1]
      and ("it has no read point %s (it has %s)"):format(
        table.concat(missing, ", "),
        table.concat(offered, ", ")
      )
  )
  return points
end

---Takes on the read points that the driver now offers. Tags at one that is gone depart.
function Settings:follow_points()
  local device, points = self.device, self:choose_points()
  if not tables.same(points, device.points) and device.points[1] then
    device.scanner:stop()
    device.core:set_points(points, true)
  end
  device.core:set_points(points, device.options.points ~= nil)
  device.points, self.offered_points = points, device.driver.points
end

function Settings:run()
  local device = self.device
  local driver, session = device.driver, device.session
  self.due = math.huge
  if self.rescan then device.scanner:stop() end
  self.rescan = false
  driver:configure()
  thresholds.check_model(device)
  if device.options.power then session:applied("power", device:set_power(device.options.power)) end
  for _, setting in ipairs { table.unpack(self.remembered) } do
    session:applied(setting.key, setting.apply())
  end
  if session:is_open() then self:follow_points() end
end

return Settings
