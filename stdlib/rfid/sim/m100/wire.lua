-- Internal. The frames of an M100 module, and the fields of its requests.

local refusal = require "rfid.sim.core.refusal"

local MAX_DATA_BYTES = 300

local wire = {
  ANSWER = 1,
  NOTICE = 2,
  NO_TAG = 0x15,
  COMMAND_ERROR = 0x17,
  NO_CHANNEL = 0x20,
  ---The first and last byte of a frame.
  ENDS = { BB = { "\xBB", "\x7E" }, AA = { "\xAA", "\xDD" } },
}

local function sum_of(body)
  local sum = 0
  for position = 1, #body do
    sum = sum + body:byte(position)
  end
  return string.char(sum & 0xFF)
end

---@param framing "BB"|"AA"
---@param kind integer
---@param code integer
---@param data string
---@return string
function wire.frame(framing, kind, code, data)
  local body = (">BBs2"):pack(kind, code, data)
  return wire.ENDS[framing][1] .. body .. sum_of(body) .. wire.ENDS[framing][2]
end

---Skips damaged frames, and those of the other framing.
---@param framing "BB"|"AA"
---@return rfid.sim.Cutter
function wire.cutter(framing)
  return function(input, position)
    while true do
      local start = input:find(wire.ENDS[framing][1], position, true)
      if not start or start + 4 > #input then return nil, start or #input + 1 end
      local kind, code, size = (">BBI2"):unpack(input, start + 1)
      if kind == 0 and size <= MAX_DATA_BYTES then
        local last, data = start + size + 6, input:sub(start + 5, start + 4 + size)
        if last > #input then return nil, start end
        if input:sub(start, last) == wire.frame(framing, 0, code, data) then
          return { code = code, data = data }, last + 1
        end
      end
      position = start + 1
    end
  end
end

---Spoils the sum of the last frame.
---@param bytes string
---@return string
function wire.garble(bytes)
  return bytes:sub(1, -3) .. string.char(bytes:byte(-2) ~ 0x55) .. bytes:sub(-1)
end

---Refuses the command, unless the condition holds.
---@generic T
---@param condition T
---@return T
function wire.demand(condition)
  return condition or refusal.raise(wire.COMMAND_ERROR)
end

---@param format string for `string.unpack`, of a fixed size
---@param data string which must have just those fields
---@return any ...
function wire.fields(format, data)
  wire.demand(#data == format:packsize())
  return format:unpack(data)
end

---What a tag sends of itself: its PC, any XPC, and its EPC. The PC's length counts the XPC too.
---@param tag rfid.sim.Gen2Tag
---@return string
function wire.identity(tag)
  local xpc = (">I4"):pack(tag.xpc):sub(1, tag.xpc == 0 and 0 or tag.xpc >> 31 == 1 and 4 or 2)
  return (">I2"):pack(tag:pc() + (#xpc // 2 << 11) & 0xFFFF) .. xpc .. tag:id_bytes()
end

return wire
