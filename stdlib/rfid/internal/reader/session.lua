---Internal. A reader's session: commands go through its family's codec.
local DeviceSession = require "rfid.internal.device.session"
local errors = require "rfid.internal.base.errors"
local link = require "rfid.internal.base.link"
local on_close = require "rfid.internal.base.on_close"
local task = require "rfid.core.task"

---What a command returns: its reply's "fields", or the "tags" that it saw. The other modes also
---give those tags to presence: "scan" returns their number, "scanned_tags" returns them too, and
---"glimpsed_tags" keeps present tags alive without letting new ones arrive.
---@alias rfid.CallMode "fields"|"tags"|"scan"|"scanned_tags"|"glimpsed_tags"

---@class rfid.Session: rfid.DeviceSession
---@field sim rfid.Simulator?
---@field player rfid.trace.Player?
---@field link_kind string As in `rfid.LinkAddress`.
---@field lost_replies integer See `note_lost_reply`.
---@field private timed_out_at number? When a command last got no reply, in uptime.
---@field private waiting_since number? For a reply.
---@field barrier (fun(): any, rfid.Error?)? See `call`. The driver sets it.
---@field notice_handler function?
---@field failure_detail string What the reader added to the code of the last command, if it failed.
---@field set_antenna_failure fun(self, antenna: integer, cause: string?, details: table?)
---@field reconfigured fun(self) The reader has lost its settings, and has stopped scanning.
---@field sets_power fun(self): boolean Whether the option `power`, or `set_power`, has given one.
---@field do_urgent_work fun(self) Ends the pulses that are due.
---@field private end_wait table
---@field core userdata
---@field private bus rfid.Bus?
---@field private fault string? Why this node is offline, while its bus is open.
---@field private in_step boolean No reply is overdue.
---@field private listening {wanted: string?, address: string?}
local Session = setmetatable({}, DeviceSession)
Session.__index = Session

local SILENCES_OF_A_DEAD_LINK = 2
local STALL_SECONDS = 1

---@param name string
---@param core userdata
---@param sim rfid.Simulator?
---@param bus rfid.Bus?
---@return rfid.Session
function Session.new(name, core, sim, bus)
  local self = DeviceSession.new(Session, name)
  self.core, self.sim, self.bus, self.listening = core, sim, bus, {}
  self.lost_replies = 0
  self.end_wait = on_close(function()
    self.waiting_since = nil
  end)
  return self
end

---Waits until the link has opened, or failed to.
---@return true?, string?
function Session:open()
  self.fault, self.silences, self.in_step = nil, 0, false
  return self.core:open()
end

---@return true?, string?
function Session:is_open()
  local open, reason = self.core:is_open()
  if open and self.fault then return nil, self.fault end
  return open, reason
end

---Ends the connection. On a bus only this reader goes offline, and the link is closed only if all
---the others are silent too.
---@param reason string
function Session:drop(reason)
  self.fault = self.fault or reason
  if not self.bus or self.bus:note_silent(self) then self.core:drop(reason) end
  self.core:wake()
end

---Tells the codec what its decoder cannot see in the bytes. It forgets at each reconnect.
---@param facts table
function Session:tune(facts)
  self.core:tune(facts)
end

---The counters of `reader:stats()` that the link and presence keep.
---@return table<string, integer>
function Session:stats()
  return self.core:stats()
end

---The rest of this inventory does not count as time in which tags went unread.
function Session:stop_scan_clock()
  self.core:look(nil)
end

---What the codec has noted on this link. Unlike a notice, it does not wait in the event queue.
---@return table?
function Session:findings()
  return self.core:findings()
end

---Counts as a time-out something that the driver has waited for by itself, and in vain.
---@param is_silent boolean? Nothing at all has come, so the link may be dead.
function Session:note_lost_reply(is_silent)
  self.lost_replies, self.timed_out_at = self.lost_replies + 1, task.uptime()
  if is_silent then self.silences = self.silences + 1 end
end

---Has `fn` add fields of the family's own to every tag table.
---@param fn fun(tag: rfid.Tag)
function Session:annotate(fn)
  self.core:set_annotator(fn)
end

---Has `fn` turn each message that the reader sends unasked into events. It must not wait.
---@param fn fun(kind: string, fields: table, emit: fun(event: string, details: table))
function Session:on_notice(fn)
  self.notice_handler = fn
end

---Waits for the message that a reader opens each link with, where it is the first to speak.
---@param timeout number
---@return table?, rfid.Error?
function Session:greeting(timeout)
  local fields = self.core:greeting(self.options.reply_timeout or timeout)
  if fields then return fields end
  local open, reason = self:is_open()
  if not open then return self:fail("offline", "%s", reason) end
  return self:fail("timeout", "it has sent no greeting")
end

---The result of an inventory, for a field that the reader has shown to be empty in another way.
---@param mode rfid.CallMode
---@return integer|rfid.Tag[]
function Session:empty_field(mode)
  self.core:confirm_look()
  return mode == "scan" and 0 or {}
end

---Passes on tag data, if it is as much as was asked for.
---@param length integer
---@param data any
---@return string?, rfid.Error?
function Session:exactly(length, data)
  local size = type(data) == "string" and #data or 0
  if size == length then return data end
  return self:fail("protocol", "it sent %d bytes of tag data instead of %d", size, length)
end

---@param command string
---@param failure table As the binding gives it.
---@return string
local function describe(command, failure)
  if failure.code == "timeout" then
    return ("%s got %s (check the cable and the reader's power)"):format(command, failure.message)
  end
  if not failure.native then return failure.message end
  local detail, name = failure.detail, failure.native_name or "result"
  if (detail .. ": "):sub(1, #name + 2) == name .. ": " then detail = detail:sub(#name + 3) end
  return ("%s [%s: %s %d%s]"):format(
    failure.message,
    command,
    name,
    failure.native,
    detail ~= "" and ", " .. detail:sub(1, 200):gsub("%c", " ") or ""
  )
end

---Makes sure that no overdue reply is still on its way.
---@return true?, rfid.Error?
function Session:get_in_step()
  self.in_step = true
  local passed, err = self.barrier()
  self.in_step = self.in_step and passed ~= nil
  if passed then return true end
  return nil, err
end

---Sends a native command and waits for its reply.
---
---Where replies carry no number, a late one could pass for the next command's. So after each
---time-out, and on a new link, the driver's `barrier` must succeed first: an exchange whose reply
---looks like no other. A reader answers in order, so nothing older can follow that.
---@param command string
---@param fields table?
---@param mode rfid.CallMode?
---@param timeout number? In place of the command's own.
---@return any, rfid.Error?
function Session:call(command, fields, mode, timeout)
  self.failure_detail = ""
  if self.fault then return self:fail("offline", "%s", self.fault) end
  if self.barrier and not self.in_step then
    local ready, err = self:get_in_step()
    if not ready then return nil, err end
  end
  local is_first = not self.waiting_since -- other tasks may send while the worker waits
  self.waiting_since = self.waiting_since or task.uptime()
  local _ <close> = is_first and self.end_wait
  local result, failure =
    self.core:call(command, fields or {}, mode, timeout or self.options.reply_timeout)
  if result or failure.native then
    self.silences = 0
    if self.bus then self.bus:note_heard() end
  elseif failure.code == "timeout" then
    self.silences, self.in_step, self.timed_out_at = self.silences + 1, false, task.uptime()
  end
  if result then return result end
  self.failure_detail = failure.detail or ""
  if self.silences >= SILENCES_OF_A_DEAD_LINK then
    self.silences = 0
    self:drop("it has stopped answering (check the cable and the reader's power)")
  end
  return nil, errors.new(self.name, failure.code, describe(command, failure), failure)
end

---When it was last waiting for a reply that seems to be lost. That may be now.
---@return number? uptime
function Session:stalled_at()
  local now = task.uptime()
  return now - (self.waiting_since or now) >= STALL_SECONDS and now or self.timed_out_at
end

---Calls `ask`, which some models may ignore. Silence is `unsupported` if it happens twice while
---`ping` is answered.
---@param ping fun(driver: rfid.Driver): any, rfid.Error?
---@param driver any
---@param ask fun(...): any, rfid.Error?
---@param ... any
---@return any, rfid.Error?
function Session:try(ping, driver, ask, ...)
  for _ = 1, 2 do
    local result, err = ask(...)
    if result or err.code ~= "timeout" then return result, err end
    local alive, silence = ping(driver)
    if not alive then return nil, silence end
  end
  return self:fail("unsupported", "it does not answer that command")
end

---For a command that may get no reply, whose silence therefore proves nothing either way.
---@param command string
---@param fields table?
---@param timeout number?
---@return boolean link_is_open
function Session:tell(command, fields, timeout)
  return self.core:call(command, fields or {}, nil, timeout) ~= nil
end

---Puts the barrier before the next command. After a broadcast that holds for all on the bus.
---@param whole_bus boolean?
function Session:lose_step(whole_bus)
  self.in_step = false
  for _, member in ipairs(whole_bus and self.bus and self.bus.members or {}) do
    member.session:lose_step()
  end
end

---Accepts the reader's own connections at `address`, or nowhere if that is nil. A simulated or
---replayed reader gets an address in memory instead.
---@param address string?
---@return string? listening Where, if this call began to listen.
function Session:listen(address)
  if address == self.listening.wanted then return nil end
  local parsed = address and link.parse((self.sim or self.player) and "memory" or address)
  local port, problem = self.core:listen(parsed)
  self:warn_once("listen", problem)
  self.listening.wanted = port and address
  local listening = port and parsed and link.format(parsed, port)
  if self.player then self.player.wire.notify_address = listening end
  return listening
end

return Session
