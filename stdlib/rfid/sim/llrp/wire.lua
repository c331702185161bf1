-- Internal. LLRP's bytes, and the LLRPStatus that points at what is wrong with them.

local layouts = require "rfid.sim.llrp.layouts"
local refusal = require "rfid.sim.core.refusal"
local tables = require "rfid.internal.base.tables"

local PARAMETERS = layouts.parameters
local HEADER_BYTES = 10
local MAX_MESSAGE_BYTES = 1 << 20
local MAX_DEPTH = 12

-- Each status code in a message, and in a parameter.
local CODES = {
  parameter = { 100, 200 },
  field = { 101, 201 },
  unexpected = { 102, 202 },
  missing = { 103, 203 },
  duplicate = { 104, 204 },
  overflow = { 105, 205 },
  unknown = { 107, 207 },
  unsupported = { 111, 209 },
}
local INVALID, OUT_OF_RANGE = 300, 301

local wire = { VERSION = 1, HEADER_BYTES = HEADER_BYTES }

---A decoded message or parameter: its fields and parameters by name. A list field is its bytes, and
---a list of bits is `{ length, bytes }`. Where it came from is kept in its metatable.
---@alias rfid.sim.llrp.Node table<string, any>

---@class rfid.sim.llrp.Request
---@field version integer
---@field type integer
---@field id integer
---@field body? string nil if its length is impossible

---@param name string
---@param ... integer|string its fields in order, and then the bytes of its parameters
---@return string
function wire.parameter(name, ...)
  local layout, values, parts = PARAMETERS[name], { ... }, {}
  local used, bits, width = 0, 0, 0
  for _, field in ipairs(layout.fields) do
    local value = 0
    if field.name ~= "_" then
      used = used + 1
      value = values[used]
    end
    if field.list then
      parts[#parts + 1] = (">I2"):pack(#value * 8 // field.bits) .. value
    else
      bits, width = bits << field.bits | value & (1 << field.bits) - 1, width + field.bits
      if width % 8 == 0 then
        parts[#parts + 1], bits, width = (">I" .. width // 8):pack(bits), 0, 0
      end
    end
  end
  local body = table.concat(parts) .. table.concat(values, "", used + 1)
  return (">I2I2"):pack(layout.type, #body + 4) .. body
end

---@param type integer
---@param id integer
---@param body string
---@param version? integer
---@return string
function wire.message(type, id, body, version)
  return (">I2I4I4"):pack((version or wire.VERSION) << 10 | type, #body + HEADER_BYTES, id) .. body
end

---@type rfid.sim.Cutter
function wire.next_request(input, position)
  if #input - position + 1 < HEADER_BYTES then return nil, position end
  local kind, length, id = (">I2I4I4"):unpack(input, position)
  local request = { version = kind >> 10 & 7, type = kind & 0x3FF, id = id }
  if length < HEADER_BYTES or length > MAX_MESSAGE_BYTES then return request, #input + 1 end
  if #input - position + 1 < length then return nil, position end
  request.body = input:sub(position + HEADER_BYTES, position + length - 1)
  return request, position + length
end

---Gives the first parameter an impossible length, or a message without one an impossible start.
---@param bytes string
---@return string
function wire.garble(bytes)
  if #bytes == HEADER_BYTES then return "\xFF" .. bytes:sub(2) end
  return bytes:sub(1, HEADER_BYTES + 2) .. "\0\1" .. bytes:sub(HEADER_BYTES + 5)
end

---Refuses the request. The refusal's cause is the bytes of its LLRPStatus.
---@param code integer
---@param reason string
---@param details? string
function wire.refuse(code, reason, details)
  refusal.raise(code, wire.parameter("LLRPStatus", code, reason, details or ""))
end

local function code_in(node, problem)
  return CODES[problem][getmetatable(node).parent and 2 or 1]
end

-- Wraps the details in a ParameterError for each parameter from `node` outwards.
local function refuse_within(node, problem, details, reason)
  local origin = getmetatable(node)
  if not origin.parent then wire.refuse(code_in(node, problem), reason, details) end
  details = wire.parameter("ParameterError", origin.layout.type, code_in(node, problem), details)
  refuse_within(origin.parent, "parameter", details, reason)
end

local function refuse_field(node, field, code, reason)
  local number = getmetatable(node).layout.numbers[field]
  refuse_within(node, "field", wire.parameter("FieldError", number, code), reason)
end

---Refuses the request for a parameter that `node` has or lacks.
---@param node rfid.sim.llrp.Node
---@param problem "unexpected"|"missing"|"duplicate"|"overflow"|"unknown"|"unsupported"|"parameter"
---@param kind string|integer the parameter's name or type
---@param reason? string
function wire.refuse_parameter(node, problem, kind, reason)
  local type = PARAMETERS[kind] and PARAMETERS[kind].type or kind
  local details = wire.parameter("ParameterError", type, code_in(node, problem))
  refuse_within(node, problem, details, reason or problem .. " parameter")
end

---Unless `ok`, refuses the request because a field is invalid.
---@generic T
---@param ok T
---@param node rfid.sim.llrp.Node
---@param field string
---@param reason string
---@return T
function wire.demand(ok, node, field, reason)
  return ok or refuse_field(node, field, INVALID, reason)
end

---Like `demand`, for a value that is not among the reader's.
---@generic T
---@param ok T
---@param node rfid.sim.llrp.Node
---@param field string
---@return T
function wire.demand_range(ok, node, field)
  return ok or refuse_field(node, field, OUT_OF_RANGE, "out of range")
end

---@param node rfid.sim.llrp.Node
---@return string
function wire.name_of(node)
  return getmetatable(node).layout.name
end

---A parameter as it was received.
---@param node rfid.sim.llrp.Node
---@return string
function wire.bytes_of(node)
  return getmetatable(node).bytes
end

local function read_list(node, field, bytes, position)
  wire.demand(position + 1 <= #bytes, node, field.name, "cut short")
  local count = (">I2"):unpack(bytes, position)
  local after = position + 2 + (count * field.bits + 7) // 8
  wire.demand(after - 1 <= #bytes, node, field.name, "cut short")
  local items = bytes:sub(position + 2, after - 1)
  return field.bits == 1 and { length = count, bytes = items } or items, after
end

local function read_fields(node, layout, bytes, position)
  local bit = 0
  for _, field in ipairs(layout.fields) do
    if field.list then
      node[field.name], position = read_list(node, field, bytes, position)
    else
      local size = (bit + field.bits + 7) // 8
      if field.name ~= "_" then
        wire.demand(position + size - 1 <= #bytes, node, field.name, "cut short")
        local value = ((field.signed and ">i" or ">I") .. size):unpack(bytes, position)
        if field.bits < 8 then value = value >> 8 - bit - field.bits & (1 << field.bits) - 1 end
        wire.demand_range(not field.limit or value < field.limit, node, field.name)
        node[field.name] = value
      end
      position, bit = position + (bit + field.bits) // 8, (bit + field.bits) % 8
    end
  end
  return position
end

local function next_parameter(node, bytes, position)
  local header = bytes:sub(position, position + 3) .. "\0\0\0"
  if header:byte() >= 0x80 then wire.refuse_parameter(node, "unexpected", header:byte() & 0x7F) end
  local type, length = (">I2I2"):unpack(header)
  if length < 4 or position + length - 1 > #bytes then
    wire.refuse_parameter(node, "parameter", type & 0x3FF, "impossible length")
  end
  return type & 0x3FF, bytes:sub(position, position + length - 1)
end

local function slot_for(node, layout, first)
  local slots = getmetatable(node).layout.slots
  for index = first, #slots do
    local slot = slots[index]
    if tables.index_of(slot.kinds, layout.name) then
      if node[slot.name] and not slot.many then
        wire.refuse_parameter(node, "duplicate", layout.type)
      end
      return slot, index
    end
  end
  wire.refuse_parameter(node, "unexpected", layout.type)
end

local function demand_complete(node, layout)
  for _, slot in ipairs(layout.slots) do
    if slot.required and not node[slot.name] then
      wire.refuse_parameter(node, "missing", slot.kinds[1])
    end
    if slot.many then node[slot.name] = node[slot.name] or {} end
  end
end

local function is_supported(inner, outer)
  if inner.name ~= "Custom" then return not inner.unsupported end
  local last = outer.slots[#outer.slots]
  return last ~= nil and last.name == "Custom"
end

local function decode(layout, bytes, parent, depth, lenient)
  local node = setmetatable({}, { layout = layout, bytes = bytes, parent = parent })
  local position, first_slot = read_fields(node, layout, bytes, parent and 5 or 1), 1
  if layout.rest then
    node[layout.rest], position = bytes:sub(position), #bytes + 1
  end
  while position <= #bytes do
    local type, part = next_parameter(node, bytes, position)
    local inner, slot = PARAMETERS[type]
    if depth == MAX_DEPTH then wire.refuse_parameter(node, "overflow", type) end
    if inner and is_supported(inner, layout) then
      slot, first_slot = slot_for(node, inner, first_slot)
      local child = decode(inner, part, node, depth + 1, lenient)
      node[slot.name] = slot.many and (node[slot.name] or {}) or child
      if slot.many then table.insert(node[slot.name], child) end
    elseif not lenient then
      wire.refuse_parameter(node, inner and "unsupported" or "unknown", type)
    end
    position = position + #part
  end
  demand_complete(node, layout)
  return node
end

---Decodes a message's body, or refuses it.
---@param name string
---@param body string
---@param lenient? boolean skip unknown and unsupported parameters
---@return rfid.sim.llrp.Node
function wire.decode(name, body, lenient)
  return decode(layouts.messages[name], body, nil, 0, lenient)
end

wire.SUCCESS = wire.parameter("LLRPStatus", 0, "")

return wire
