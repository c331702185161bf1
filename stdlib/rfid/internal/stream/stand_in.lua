---Internal. The far end of a stream, in memory, and `sim`, which plays the device there.
local Listeners = require "rfid.internal.script.listeners"
local background = require "rfid.internal.base.background"
local framing = require "rfid.internal.stream.framing"
local link = require "rfid.internal.base.link"
local plant = require "rfid.internal.plant"
local validate = require "rfid.internal.base.validate"

local BYTES = validate.string { required = true }
local REPLY = validate.string()

---@class rfid.StreamStandIn
---@field name string
---@field link rfid.LinkAddress What reaches it.
---@field sim rfid.StreamSimulator
---@field on_receive? fun(bytes: string) For a kind of device that plays more. It must not wait.
---@field is_quiet boolean? That kind logs what it gets by itself.
---@field package answers table<string, string>
---@field package listeners rfid.Listeners
---@field package listener rfid.Listener? Nil while it is unplugged.
---@field private line rfid.Stream?
---@field private early string What it was to send before it was connected.
---@field private expected {size: integer, secret: boolean?}[]
local StandIn = {}
StandIn.__index = StandIn

---Says where the next `send` ends, since a link may join it to others.
---@param size integer
---@param secret boolean?
function StandIn:expect(size, secret)
  table.insert(self.expected, { size = size, secret = secret })
end

---For a new link.
function StandIn:forget_expected()
  self.expected = {}
end

---@param bytes string
function StandIn:write(bytes)
  if self.line then return self.line:write(bytes) end
  if not self.listener then return end
  if #self.early + #bytes > framing.MAX_MESSAGE_BYTES then
    validate.fail("send: at most 1 MiB can wait until %s is connected", self.name)
  end
  self.early = self.early .. bytes
end

---@private
---@param bytes string Of one `send`.
---@param secret boolean?
function StandIn:receive(bytes, secret)
  if not self.is_quiet then
    local logged = { device = self.name, data = not secret and bytes or nil }
    plant.withheld("stream", logged, { data = bytes })
  end
  if self.answers[bytes] then self:write(self.answers[bytes]) end
  if self.on_receive then self.on_receive(bytes) end
  self.listeners:emit("receive", { data = bytes })
end

---@private
---@param line rfid.Stream
function StandIn:serve(line)
  local received = ""
  self.line = line
  line:write(self.early)
  self.early = ""
  while true do
    local bytes = line:read()
    if not bytes then break end
    received = received .. bytes
    while self.expected[1] and #received >= self.expected[1].size do
      local sent = table.remove(self.expected, 1)
      self:receive(received:sub(1, sent.size), sent.secret)
      received = received:sub(sent.size + 1)
    end
  end
  self.line = nil
  line:close()
end

---@package
function StandIn:plug()
  if self.listener then return end
  local listener = assert(link.listen(self.link and link.format(self.link) or "memory"))
  self.listener, self.link = listener, link.parse(listener.address)
  background.spawn(function()
    for line in listener.accept do
      self:serve(line)
    end
  end)
end

---@package
function StandIn:unplug()
  if self.listener then self.listener:close() end
  if self.line then self.line:close() end
  self.listener, self.line, self.early = nil, nil, ""
end

---The device's side of a simulated stream.
---@class rfid.StreamSimulator
---@field private stand_in rfid.StreamStandIn
local Simulator = {}
local metatable = { __name = "rfid.StreamSimulator", __index = Simulator }

---Sends exactly these bytes, as the device.
---@param bytes string
function Simulator:send(bytes)
  self.stand_in:write(validate.value(bytes, BYTES, "send: the data"))
end

---From now on, answers each `send` or `ask` of exactly `request`.
---@param request string
---@param reply string? Nil for silence.
function Simulator:answer(request, reply)
  validate.value(request, BYTES, "answer: the request")
  self.stand_in.answers[request] = validate.value(reply, REPLY, "answer: the reply")
end

---@param event "receive"
---@param handler fun(sent: {data: string})
function Simulator:on(event, handler)
  self.stand_in.listeners:add(event, handler)
end

---Ends the connection, and takes no other until `plug`.
function Simulator:unplug()
  self.stand_in:unplug()
end

function Simulator:plug()
  self.stand_in:plug()
end

---@private
function Simulator:close()
  self.stand_in:unplug()
end

---@param name string The device's.
---@return rfid.StreamStandIn
function StandIn.new(name)
  local self = setmetatable({ name = name, answers = {}, early = "", expected = {} }, StandIn)
  self.listeners, self.sim =
    Listeners.new { "receive" }, setmetatable({ stand_in = self }, metatable)
  self:plug()
  return self
end

return StandIn
