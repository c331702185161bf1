---Internal. The methods that a script has on several kinds of device with framed messages.
local framing = require "rfid.internal.stream.framing"
local handles = require "rfid.internal.device.handles"
local validate = require "rfid.internal.base.validate"

local methods = {}

methods.BYTES = validate.kind(
  { required = true, secret = true },
  "a string of 1 byte to 1 MiB",
  function(value)
    return type(value) == "string" and #value >= 1 and #value <= framing.MAX_MESSAGE_BYTES and value
      or nil
  end
)
methods.SEND = { secret = validate.boolean() }

---@class rfid.StreamStats
---@field online boolean
---@field connects integer
---@field reconnects integer
---@field messages integer Those that came unasked.
---@field damaged integer
---@field overflows integer Messages that found no room to wait for the script.
---@field bytes_received integer
---@field sent integer Calls of `send` and `ask` whose bytes went out.
---@field queued_operations integer

---What the script's objects of one kind are built from.
---@param noun string
---@param type_name string
---@param class table Their methods.
---@return table metatable
---@return fun(self: any, method: string): any checked Raises for a call without a colon.
function methods.class(noun, type_name, class)
  local metatable = { __name = type_name, __index = class }
  function metatable.__tostring(self)
    return ("%s %s (%s)"):format(noun, self.name, handles[self].device.shown_address)
  end
  local function checked(self, method)
    return handles[self] and self or validate.fail("write %s:%s(...), with a colon", noun, method)
  end
  return metatable, checked
end

---@param self table
---@param bytes string
---@param options {secret: boolean?}?
---@return true?, rfid.Error?
function methods.send(self, bytes, options)
  local device = handles[self].device
  validate.value(bytes, methods.BYTES, "send: the data")
  options = validate.options(options, methods.SEND, "send")
  return device:call("send", function()
    return device.session:send(bytes, options.secret)
  end)
end

---@param self table
---@return rfid.StreamStats
function methods.stats(self)
  local all = handles[self].device:stats()
  return {
    online = all.online,
    connects = all.connects,
    reconnects = all.reconnects,
    messages = all.messages,
    damaged = all.bad_frames,
    overflows = all.overflows,
    bytes_received = all.bytes_received,
    sent = all.commands,
    queued_operations = all.queued_operations,
  }
end

return methods
