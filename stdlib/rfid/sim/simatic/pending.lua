-- Internal. The setting "pending tag commands": a command for an empty field waits for a tag, and
-- holds up the queue. One that reads or changes a tag goes on waiting after its client has gone.

local background = require "rfid.internal.base.background"

local HOLD_SECONDS = 3600

---@class rfid.sim.simatic.WaitingCommand
---@field call rfid.sim.simatic.Call
---@field point rfid.sim.simatic.ReadPoint
---@field run fun()

---@class rfid.sim.simatic.Pending
---@field private reader rfid.sim.simatic.Reader
---@field private waiting? rfid.sim.simatic.WaitingCommand
---@field private check? rfid.Timer
local Pending = {}
Pending.__index = Pending

---@param reader rfid.sim.simatic.Reader
---@return rfid.sim.simatic.Pending
function Pending.new(reader)
  return setmetatable({ reader = reader }, Pending)
end

local function is_empty(self, point)
  return not self.reader.machine.field:answering(point:live_antennas())[1]
end

---Keeps the queue waiting, if a command is.
function Pending:hold_queue()
  if not self.waiting then return end
  self.reader.worklist:continue_after(HOLD_SECONDS, function()
    self:hold_queue()
  end)
end

---@param call rfid.sim.simatic.Call
---@param point rfid.sim.simatic.ReadPoint
---@param run fun() carries the command out
---@return boolean # false if there is a tag, so that it need not wait
function Pending:hold(call, point, run)
  local machine = self.reader.machine
  -- A tag that leaves just before its command is what makes that wait.
  if
    call.exchange.operation ~= "inventory"
    and machine.faults:threatens("leave_before", call.exchange)
  then
    local tags = machine.field:answering(point:live_antennas())
    if #tags == 1 then call.exchange:reach(tags[1]) end
  end
  if not is_empty(self, point) then return false end
  self.waiting = { call = call, point = point, run = run }
  self:hold_queue()
  return true
end

function Pending:field_changed()
  if not self.waiting or self.check then return end
  self.check = background.after(0, function()
    local waiting = self.waiting
    self.check = nil
    if not waiting or is_empty(self, waiting.point) then return end
    self.waiting = nil
    self.reader.worklist:skip(waiting.run)
  end)
end

---@param point rfid.sim.simatic.ReadPoint
---@return rfid.sim.simatic.Call? # the one that was waiting there
function Pending:withdraw(point)
  local waiting = self.waiting
  if not (waiting and waiting.point == point) then return nil end
  self.waiting = nil
  return waiting.call
end

---Call once the queue has been cleared.
function Pending:disconnected()
  local call = self.waiting and self.waiting.call
  if not call then return end
  call.is_orphan = true
  if call.exchange.operation == "inventory" then self.waiting = nil end
  self:hold_queue()
end

function Pending:stop()
  self.waiting = nil
  self.reader.worklist:clear()
end

return Pending
