---Internal. A stream as a script sees it.
local framing = require "rfid.internal.stream.framing"
local handles = require "rfid.internal.device.handles"
local methods = require "rfid.internal.device.methods"
local streams = require "rfid.internal.stream"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local EVENTS = { "message", "damaged", "online", "offline" }

local BYTES = validate.kind(
  { required = true, secret = true },
  "a string of 1 byte to 1 MiB",
  function(value)
    return type(value) == "string" and #value >= 1 and #value <= framing.MAX_MESSAGE_BYTES and value
      or nil
  end
)
local SEND = { secret = validate.boolean() }
local ASK = tables.merge(SEND, {
  timeout = validate.kind(
    nil,
    streams.OPTIONS.reply_timeout.expected,
    streams.OPTIONS.reply_timeout.convert
  ),
  match = validate.string(),
})

---@class rfid.MessageEvent
---@field data string
---@field trailer string? If the framing has one.
---@field reader string The stream's name.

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

---@class rfid.MessageStream
---@field name string
---@field sim rfid.StreamSimulator? The stand-in behind it, if there is one.
local Stream = {}

local metatable = {
  __name = "rfid.MessageStream",
  __index = Stream,
  __tostring = function(self)
    return ("stream %s (%s)"):format(self.name, handles[self].device.shown_address)
  end,
}

---@param self any
---@param method string
---@return rfid.MessageStream
local function checked(self, method)
  return handles[self] and self or validate.fail("write stream:%s(...), with a colon", method)
end

---Lua finds a mistake in a pattern only when some text gets that far.
---@param session rfid.StreamSession
---@param pattern string
---@return fun(message: rfid.Message): {data: string?, err: rfid.Error?}?
local function taker_of(session, pattern)
  return function(message)
    local ran, found = pcall(string.find, message.data, pattern)
    if ran then return found and message end
    return { err = select(2, session:fail("misuse", "ask: match is no pattern: %s", found)) }
  end
end

---Calls `fn` as a task of its own for each such event.
---@param event "message"|"damaged"|"online"|"offline"
---@param fn function
---@return rfid.MessageStream self
---@overload fun(self, event: "message", fn: fun(message: rfid.MessageEvent)): rfid.MessageStream
---@overload fun(self, event: "damaged", fn: fun(damaged: {err: rfid.Error})): rfid.MessageStream
---@overload fun(self, event: "online", fn: fun(online: rfid.OnlineEvent)): rfid.MessageStream
---@overload fun(self, event: "offline", fn: fun(offline: rfid.OfflineEvent)): rfid.MessageStream
function Stream:on(event, fn)
  return methods.on(checked(self, "on"), EVENTS, event, fn)
end

---Sends exactly these bytes, and adds no framing.
---@param bytes string
---@param options {secret: boolean?}?
---@return true?, rfid.Error?
function Stream:send(bytes, options)
  local device = handles[checked(self, "send")].device
  validate.value(bytes, BYTES, "send: the data")
  options = validate.options(options, SEND, "send")
  return device:call("send", function()
    return device.session:send(bytes, options.secret)
  end)
end

---Sends exactly these bytes, and returns the data of the message that answers them.
---@param bytes string
---@param options {timeout: number?, match: string?, secret: boolean?}?
---@return string?, rfid.Error?
function Stream:ask(bytes, options)
  local handle = handles[checked(self, "ask")]
  local session = handle.device.session
  validate.value(bytes, BYTES, "ask: the data")
  options = validate.options(options, ASK, "ask")
  return handle.device:call("ask", function()
    local reply, err = session:ask(bytes, {
      timeout = options.timeout or handle.options.reply_timeout,
      secret = options.secret,
      take = taker_of(session, options.match or ""),
    })
    if reply then return reply.data, reply.err end
    return nil, err
  end)
end

---It never waits.
---@return rfid.StreamStats
function Stream:stats()
  local all = handles[checked(self, "stats")].device:stats()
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

---Lets waiting calls finish, and disconnects.
---@return true
function Stream:close()
  return methods.close(checked(self, "close"))
end

return { methods = Stream, events = EVENTS, metatable = metatable }
