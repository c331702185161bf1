---Internal. How a trace writes the names and addresses of devices.
local text = require "rfid.internal.base.text"

local names = {}

local MAX_NAME_BYTES = 64

---@param content any
---@param kept string The punctuation that stays, as in a pattern's set.
---@return string
function names.escaped(content, kept)
  return (
    tostring(content):gsub("[^%w._" .. kept .. "-]", function(character)
      return "%" .. text.hex(character)
    end)
  )
end

---What a trace calls the first device of that name.
---@param name string
---@return string
function names.label_of(name)
  return names.escaped(name, ""):sub(1, MAX_NAME_BYTES)
end

return names
