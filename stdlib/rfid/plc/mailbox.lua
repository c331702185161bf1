---Internal. Takes each request once. A request is what one Modbus write brought, and never what the
---registers hold, so no field can be an older request's or another client's. Only the next sequence
---number is taken, and it is on disk before the command begins.
local commands = require "rfid.plc.commands"
local registers = require "rfid.plc.registers"
local rfid = require "rfid"
local station = require "rfid.station"
local store = require "rfid.store"

local REFUSALS, RESULTS = registers.REFUSALS, registers.RESULTS
local LAST_SEQUENCE = 0xFFFF
local RETRY_SECONDS = 5
local NO_ANSWER = { sequence = 0, sender = 0, result = RESULTS.ok, data = "" }

---@class rfid.PlcRecord: rfid.PlcAnswer
---@field request string? The bytes that it answers.

---It lasts through reloads.
---@class rfid.PlcMailboxState
---@field last rfid.PlcRecord? Nil until it has been loaded.
---@field taken rfid.PlcRequest? Until it is answered.
---@field begun rfid.PlcRecord? The answer to give if the command is cut short.
---@field refusal integer?

---@class rfid.PlcMailbox
---@field private target rfid.PlcTarget
---@field private server rfid.ModbusServer
---@field private station rfid.Station
---@field private state rfid.PlcMailboxState
---@field private key string In the store.
local Mailbox = {}
Mailbox.__index = Mailbox

---@private
---@return integer sequence 0 while no request would be taken.
function Mailbox:next_sequence()
  local state = self.state
  return state.last and not state.taken and state.last.sequence % LAST_SEQUENCE + 1 or 0
end

---@private
function Mailbox:show()
  local refusal, answer = self.state.refusal or REFUSALS.none, self.state.last or NO_ANSWER
  local words = registers.of_mailbox(self:next_sequence(), refusal, answer)
  self.server:set("input_registers", registers.MAILBOX_AT, words)
end

---@private
---@param request rfid.PlcRequest?
---@return integer refusal
function Mailbox:offer(request)
  local state = self.state
  if not (request and commands.is_whole(request)) then return REFUSALS.incomplete end
  local is_repeat = state.taken and state.taken.bytes == request.bytes
    or state.last and state.last.request == request.bytes
  if is_repeat then return REFUSALS.none end
  if self:next_sequence() == 0 then return REFUSALS.busy end
  if self:next_sequence() ~= request.sequence then return REFUSALS.out_of_turn end
  state.taken = request
  self.station:wake()
  return REFUSALS.none
end

---@private
---@param write rfid.ModbusWriteEvent
function Mailbox:receive(write)
  if write.area ~= "holding_registers" or write.address >= registers.REQUEST_SIZE then return end
  if write.address == 0 and write.values[1] == 0 then return end -- a PLC with nothing to ask
  self.state.refusal = self:offer(write.address == 0 and registers.to_request(write.values) or nil)
  self:show()
end

---@private
---@param what string
---@param err rfid.Error
function Mailbox:log_failure(what, err)
  rfid.log.error(("%s: %s: %s"):format(self.target.name, what, err))
end

---@private
function Mailbox:load()
  local record, err = store.get(self.key)
  if err then return self:log_failure("no request is taken, since the last is unknown", err) end
  self.state.last = record or NO_ANSWER
end

---@private
---@param request rfid.PlcRequest
function Mailbox:carry_out(request)
  local record = { sequence = request.sequence, sender = request.sender, request = request.bytes }
  record.result, record.data = RESULTS.uncertain, ""
  local stored, err = store.set(self.key, record)
  if not stored then
    self.state.refusal = REFUSALS.not_stored
    return self:log_failure("a request is refused, since it cannot be stored", err)
  end
  self.state.begun = record
  record.result, record.data = commands.run(self.target, request)
  -- Once a reload has left this mailbox out, a later one may have stored a newer request.
  if self.station:is_closed() then return end
  stored, err = store.set(self.key, record)
  if not stored then self:log_failure("after a restart, the last result will be uncertain", err) end
end

---@private
---@return number? seconds
function Mailbox:step()
  local state = self.state
  if not state.last then self:load() end
  if state.taken and not state.begun then self:carry_out(state.taken) end
  state.last, state.taken, state.begun = state.begun or state.last, nil, nil
  self:show()
  return not state.last and RETRY_SECONDS or nil
end

---@param target rfid.PlcTarget
---@param server rfid.ModbusServer
function Mailbox.open(target, server)
  local name = target.name
  local self = setmetatable({ target = target, server = server, key = "plc " .. name }, Mailbox)
  local twice = ('plc.offer: there is already one called "%s": give a name'):format(name)
  self.station = station.new(name .. " mailbox", nil, { key = name, unique = twice })
  self.state = self.station.state
  self.station:run(function()
    return self:step()
  end)
  server:on("write", function(write)
    self:receive(write)
  end)
end

return Mailbox
