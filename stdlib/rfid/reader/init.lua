---A reader, as a script sees it. Make one with `rfid.reader`.
local class = require "rfid.reader.methods"
local device_methods = require "rfid.internal.device.methods"
local device_options = require "rfid.internal.device.options"
local locate = require "rfid.reader.place"
local native = require "rfid.internal.reader.native"
local validate = require "rfid.internal.base.validate"

local TEXT = validate.string { required = true }

---@param name string
---@param url string
---@param options table?
---@return rfid.Reader
return function(name, url, options)
  validate.value(name, device_options.NAME, "rfid.reader: the name")
  validate.value(url, TEXT, "rfid.reader: the address")
  local place, resolved = locate(name, url, options)
  return device_methods.declare(name, place, resolved, function(device)
    return setmetatable(
      { name = name, family = device.family_name, native = native.new(device), sim = device.sim },
      class.metatable
    )
  end)
end
