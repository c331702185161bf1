-- Internal. A reader's queue of commands: one at a time, in order, and some of them take time.

local background = require "rfid.internal.base.background"

---@class rfid.sim.Worklist
---@field private limit integer
---@field private waiting fun()[]
---@field private working boolean
---@field private pause? rfid.Timer the timer of the job that is taking its time
local Worklist = {}
Worklist.__index = Worklist

---@param limit integer how many jobs may wait
---@return rfid.sim.Worklist
function Worklist.new(limit)
  return setmetatable({ limit = limit, waiting = {}, working = false }, Worklist)
end

local function work(self)
  if self.working then return end
  self.working = true
  while not self.pause and self.waiting[1] do
    table.remove(self.waiting, 1)()
  end
  self.working = false
end

---Runs a job, at once if no other is ahead. It is discarded when the queue is full.
---@param job fun()
function Worklist:add(job)
  if #self.waiting >= self.limit then return end
  self.waiting[#self.waiting + 1] = job
  work(self)
end

---For the running job: keeps the others waiting, and carries on with `rest` after a time.
---@param seconds number
---@param rest fun()
function Worklist:continue_after(seconds, rest)
  self.pause = background.after(seconds, function()
    self.pause = nil
    table.insert(self.waiting, 1, rest)
    work(self)
  end)
end

---Gives up the job that is taking its time, and goes on to the next.
---@param instead? fun() a job to run before the next
function Worklist:skip(instead)
  if instead then table.insert(self.waiting, 1, instead) end
  if self.pause then self.pause:cancel() end
  self.pause = nil
  work(self)
end

---Gives up every job.
function Worklist:clear()
  self.waiting = {}
  self:skip()
  self.working = false
end

return Worklist
