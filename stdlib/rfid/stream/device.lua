---Internal. A stream as a script sees it.
local handles = require "rfid.internal.device.handles"
local methods = require "rfid.internal.device.methods"
local stream_methods = require "rfid.internal.stream.methods"
local streams = require "rfid.internal.stream"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local EVENTS = { "message", "damaged", "online", "offline" }

local ASK = tables.merge(stream_methods.SEND, {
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

---@class rfid.MessageStream
---@field name string
---@field sim rfid.StreamSimulator? The stand-in behind it, if there is one.
local Stream = {}

local metatable, checked = stream_methods.class("stream", "rfid.MessageStream", Stream)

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
  return stream_methods.send(checked(self, "send"), bytes, options)
end

---Sends exactly these bytes, and returns the data of the message that answers them.
---@param bytes string
---@param options {timeout: number?, match: string?, secret: boolean?}?
---@return string?, rfid.Error?
function Stream:ask(bytes, options)
  local handle = handles[checked(self, "ask")]
  local session = handle.device.session
  validate.value(bytes, stream_methods.BYTES, "ask: the data")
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
  return stream_methods.stats(checked(self, "stats"))
end

---Lets waiting calls finish, and disconnects.
---@return true
function Stream:close()
  return methods.close(checked(self, "close"))
end

return { methods = Stream, events = EVENTS, metatable = metatable }
