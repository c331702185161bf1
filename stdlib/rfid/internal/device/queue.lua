---Internal. The operations that wait for one device, oldest first.
local task = require "rfid.core.task"
local versions = require "rfid.internal.script.versions"

---@class rfid.Operation
---@field run fun(): any, rfid.Error?
---@field done rfid.core.Signal
---@field started boolean?
---@field collected boolean? Its caller has the result.
---@field abandoned boolean? Its caller was cancelled after it had started.
---@field hold rfid.Hold? If it was for the tag of a `reader:hold`.
---@field result any
---@field err rfid.Error?
---@field package queue rfid.Queue
---@field package place integer

---@class rfid.Queue
---@field count integer
---@field taken rfid.Operation? What `take` gave last, until the worker has answered it.
---@field private items table<integer, rfid.Operation>
---@field private first integer
---@field private last integer
local Queue = { LIMIT = 10000 }
Queue.__index = Queue

---Closing an operation withdraws it, so a task that is cancelled leaves nothing to be done later.
local Operation = {
  __close = function(operation)
    operation.queue:remove(operation)
    if operation.collected or not operation.started then return end
    operation.abandoned = true
    local caller = versions.current()
    if caller and caller.is_console then caller.host.abandoned(operation) end
  end,
}

---@return rfid.Queue
function Queue.new()
  return setmetatable({ items = {}, first = 1, last = 0, count = 0 }, Queue)
end

---@param run fun(): any, rfid.Error?
---@return rfid.Operation
function Queue:add(run)
  local place = self.last + 1
  local operation = { run = run, done = task.signal(), queue = self, place = place }
  self.items[place] = setmetatable(operation, Operation)
  self.last, self.count = place, self.count + 1
  return operation
end

---@param operation rfid.Operation
function Queue:remove(operation)
  if not self.items[operation.place] then return end
  self.items[operation.place], self.count = nil, self.count - 1
  while self.first <= self.last and not self.items[self.first] do
    self.first = self.first + 1
  end
end

---@return rfid.Operation?
function Queue:take()
  local operation = self.items[self.first]
  self.taken = operation
  if operation then
    operation.started = true
    self:remove(operation)
  end
  return operation
end

return Queue
