---Internal. See `station.try`.
local activity = require "rfid.core.activity"

---@param fn function
---@param ran boolean
---@param ... any
---@return boolean, any ...
local function noted(fn, ran, ...)
  activity.note_outcome(fn, not ran and tostring((...)) or nil)
  return ran, ...
end

---@param fn function
---@param ... any
---@return boolean, any ...
return function(fn, ...)
  return noted(fn, pcall(fn, ...))
end
