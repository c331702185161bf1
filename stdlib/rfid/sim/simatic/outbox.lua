-- Internal. A SIMATIC reader's reports and alarms: their ids, acknowledgements and repeats.

local OrderedSet = require "rfid.sim.core.ordered_set"
local Repeater = require "rfid.sim.core.repeater"
local background = require "rfid.internal.base.background"
local xml = require "rfid.sim.simatic.xml"

local MAX_KEPT = 10000
local RESEND_SECONDS = 10
local RESEND_SLACK_SECONDS = 0.25 -- repeats that fall due this close together go together

---@class rfid.sim.simatic.Outbox
---@field kept rfid.sim.OrderedSet the ids of transacted reports that await acknowledgement
---@field private machine rfid.sim.Machine
---@field private transacted boolean
---@field private last_id integer
---@field private elements table<integer, string> what an acknowledgement must echo, for recent ids
---@field private reports table<integer, { frame: string, element: string, due: number }> kept ones
---@field private greeted boolean
---@field private resender rfid.sim.Repeater
local Outbox = {}
Outbox.__index = Outbox

local function send_kept(self, report)
  report.due = background.uptime() + RESEND_SECONDS
  self.resender:wake(RESEND_SECONDS)
  self.machine:report(report.frame)
end

local function resend(self)
  local now, earliest = background.uptime(), math.huge
  for _, id in ipairs(self.kept:list()) do
    local report = self.reports[id]
    if not self.greeted then return nil end -- a fault has dropped the link
    if report.due <= now + RESEND_SLACK_SECONDS then
      report.due = now + RESEND_SECONDS
      self.machine:report(report.frame)
    end
    earliest = math.min(earliest, report.due)
  end
  if self.kept.count > 0 then return earliest - now end
end

---@param machine rfid.sim.Machine
---@param transacted boolean
---@return rfid.sim.simatic.Outbox
function Outbox.new(machine, transacted)
  local self = setmetatable({
    machine = machine,
    transacted = transacted,
    last_id = 0,
    elements = {},
    kept = OrderedSet.new(),
    reports = {},
    greeted = false,
  }, Outbox)
  self.resender = Repeater.new(function()
    return resend(self)
  end)
  return self
end

---@param envelope "report"|"alarm"
---@param element string the name of the body's outer element
---@param body string
function Outbox:post(envelope, element, body)
  if self.kept.count >= MAX_KEPT then return end
  local id = self.last_id + 1
  self.last_id, self.elements[id], self.elements[id - MAX_KEPT] = id, element, nil
  local frame = xml.element("frame", xml.element(envelope, xml.value("id", id) .. body))
  if not self.transacted then return self.machine:report(frame) end
  self.reports[id] = { frame = frame, element = element, due = 0 }
  self.kept:add(id)
  if self.greeted then send_kept(self, self.reports[id]) end
end

---Takes a client's reply. One with the wrong id, result or element acknowledges nothing.
---@param reply rfid.sim.simatic.Node
function Outbox:acknowledge(reply)
  local id_node, result = xml.child(reply, "id"), xml.child(reply, "resultCode")
  local id = id_node and id_node.text:find "^%d+$" and tonumber(id_node.text)
  local element = self.reports[id] and self.reports[id].element or self.elements[id]
  if not (element and xml.child(reply, element) and result and result.text == "0") then return end
  self.machine:count("acknowledgement")
  self.reports[id] = nil
  self.kept:remove(id)
  if self.kept.count == 0 then self.resender:stop() end
end

---A client has greeted the reader, and gets all that is kept.
function Outbox:resume()
  self.greeted = true
  for id in self.kept:items() do
    if self.greeted then send_kept(self, self.reports[id]) end
  end
end

function Outbox:pause()
  self.greeted = false
  self.resender:stop()
end

return Outbox
