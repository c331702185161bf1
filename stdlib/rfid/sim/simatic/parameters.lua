-- Internal. Reads the parameters of a SIMATIC command, and refuses it over a bad one. An empty
-- element counts as a missing one. A cause never quotes a value, which could be a password.

local refuse = require("rfid.sim.simatic.results").refuse
local text = require "rfid.internal.text"
local xml = require "rfid.sim.simatic.xml"

local parameters = {}

---Refuses the command unless a parameter's value is acceptable.
---@generic T
---@param acceptable T
---@param name string
---@return T
function parameters.valid(acceptable, name)
  return acceptable or refuse("PARAMETER_INVALID_VALUE", "%s has a value that is not allowed", name)
end

---Refuses the command unless a parameter is written as it must be.
---@generic T
---@param well_formed T
---@param name string
---@return T
function parameters.formed(well_formed, name)
  return well_formed or refuse("PARAMETER_INVALID_FORMAT", "%s is in the wrong format", name)
end

---Refuses the command unless a parameter is there.
---@generic T
---@param value T
---@param name string
---@return T
function parameters.given(value, name)
  return value or refuse("PARAMETER_MISSING", "%s is missing", name)
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return string?
function parameters.optional(node, name)
  local child = xml.child(node, name)
  return child and child.text ~= "" and child.text or nil
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return string
function parameters.text(node, name)
  return parameters.given(parameters.optional(node, name), name)
end

---@param node rfid.sim.simatic.Node
---@param name string
---@param low integer
---@param high integer
---@param default? integer without one, the parameter is required
---@return integer
function parameters.integer(node, name, low, high, default)
  local digits = parameters.optional(node, name)
  if not digits then return parameters.given(default, name) end
  local value = tonumber(parameters.formed(digits:match "^%d+$", name))
  return parameters.valid(value >= low and value <= high and value, name)
end

---@param node rfid.sim.simatic.Node
---@param name string
---@param choices string[]
---@param default? string without one, the parameter is required
---@return string
function parameters.choice(node, name, choices, default)
  local value = parameters.given(parameters.optional(node, name) or default, name)
  for _, choice in ipairs(choices) do
    if value == choice then return value end
  end
  return parameters.valid(nil, name)
end

---@param digits string
---@param name string
---@return string # upper case
function parameters.hex(digits, name)
  return parameters.formed(#digits % 2 == 0 and digits:match "^%x+$", name):upper()
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return string
function parameters.bytes(node, name)
  return text.unhex(parameters.hex(parameters.text(node, name), name))
end

---@param node rfid.sim.simatic.Node
---@return string?
function parameters.tag_id(node)
  local digits = parameters.optional(node, "tagID")
  return digits and parameters.hex(digits, "tagID")
end

---@param node rfid.sim.simatic.Node
---@return integer?
function parameters.password(node)
  local digits = parameters.optional(node, "password")
  if not digits then return nil end
  return tonumber(parameters.formed(#digits == 8 and digits:match "^%x+$", "password"), 16)
end

return parameters
