---Internal. What the script has set on a device, which it must be told again after each connect,
---in the same order.

local MAX_REMEMBERED = 256

---@class rfid.Settings
---@field due number A chore: when changed options have to be applied.
---@field private device rfid.Device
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

function Settings:put_back()
  for _, setting in ipairs { table.unpack(self.remembered) } do
    self.device.session:applied(setting.key, setting.apply())
  end
end

return Settings
