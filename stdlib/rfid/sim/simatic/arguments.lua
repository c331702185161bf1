-- Internal. Reads the parameters of a SIMATIC command, and refuses it over a bad one. An empty
-- element counts as a missing one. A cause never quotes a value, which could be a password.

local refuse = require("rfid.sim.simatic.results").refuse
local text = require "rfid.internal.base.text"
local xml = require "rfid.sim.simatic.xml"

local arguments = {}

---Refuses the command unless a parameter's value is acceptable.
---@generic T
---@param acceptable T
---@param name string
---@return T
function arguments.valid(acceptable, name)
  return acceptable or refuse("PARAMETER_INVALID_VALUE", "%s has a value that is not allowed", name)
end

---Refuses the command unless a parameter is written as it must be.
---@generic T
---@param well_formed T
---@param name string
---@return T
function arguments.formed(well_formed, name)
  return well_formed or refuse("PARAMETER_INVALID_FORMAT", "%s is in the wrong format", name)
end

---Refuses the command unless a parameter is there.
---@generic T
---@param value T
---@param name string
---@return T
function arguments.given(value, name)
  return value or refuse("PARAMETER_MISSING", "%s is missing", name)
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return string?
function arguments.optional(node, name)
  local child = xml.child(node, name)
  return child and child.text ~= "" and child.text or nil
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return string
function arguments.text(node, name)
  return arguments.given(arguments.optional(node, name), name)
end

---@param node rfid.sim.simatic.Node
---@param name string
---@param low integer
---@param high integer
---@param default? integer without one, the parameter is required
---@return integer
function arguments.integer(node, name, low, high, default)
  local digits = arguments.optional(node, name)
  if not digits then return arguments.given(default, name) end
  local value = tonumber(arguments.formed(digits:match "^%d+$", name))
  return arguments.valid(value >= low and value <= high and value, name)
end

---@param node rfid.sim.simatic.Node
---@param name string
---@param choices string[]
---@param default? string without one, the parameter is required
---@return string
function arguments.choice(node, name, choices, default)
  local value = arguments.given(arguments.optional(node, name) or default, name)
  for _, choice in ipairs(choices) do
    if value == choice then return value end
  end
  return arguments.valid(nil, name)
end

---@param digits string
---@param name string
---@return string # upper case
function arguments.hex(digits, name)
  return arguments.formed(#digits % 2 == 0 and digits:match "^%x+$", name):upper()
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return string
function arguments.bytes(node, name)
  return text.unhex(arguments.hex(arguments.text(node, name), name))
end

---@param node rfid.sim.simatic.Node
---@return string?
function arguments.tag_id(node)
  local digits = arguments.optional(node, "tagID")
  return digits and arguments.hex(digits, "tagID")
end

---@param node rfid.sim.simatic.Node
---@return integer?
function arguments.password(node)
  local digits = arguments.optional(node, "password")
  if not digits then return nil end
  return tonumber(arguments.formed(#digits == 8 and digits:match "^%x+$", "password"), 16)
end

return arguments
