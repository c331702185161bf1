---Internal. Sends commands to an M100 module, and keeps track of the state that it holds: its
---framing, its settings, and whether a Select is on.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local tables = require "rfid.internal.base.tables"

local GREETING_SECONDS = 0.15
-- Each framing twice, since a module that sleeps swallows the first command.
local GREETINGS = 4
local QUERY_Q_BITS, QUERY_Q_SHIFT = 0x0078, 3
-- All tags, session 0, target A. A Select separates tags only if it is for the Query's session.
local QUERY = 0x1000
local SELECT_EPC_IN_SESSION_0, PC_BIT = 0x01, 16

---@alias rfid.M100Setting "Power"|"Region"|"Query"

---@class rfid.M100Line
---@field r200 boolean Frames are AA ... DD.
---@field kept table<rfid.M100Setting, integer> What the module is to have.
---@field greeted boolean? It is awake, and has shown its framing.
---@field polling boolean? A MultiplePolling may be running.
---@field query_is_set boolean?
---@field select_is_off boolean?
---@field private session rfid.Session
---@field private barrier_kind integer
---@field private has_other_query boolean? So a restart would bring that back.
local Line = { SELECT_NEVER = 1, SELECT_FOR_ACCESS = 2 }
Line.__index = Line

---@param session rfid.Session
---@return rfid.M100Line
function Line.new(session)
  local self = setmetatable({ session = session, r200 = false, kept = {}, barrier_kind = 0 }, Line)
  function session.barrier()
    return self:get_in_step()
  end
  return self
end

---@param command string
---@param fields table?
---@param mode rfid.CallMode?
---@return any, rfid.Error?
function Line:send(command, fields, mode)
  return self.session:call(command, tables.merge(fields or {}, { r200 = self.r200 }), mode)
end

---For the driver's own commands. Every module knows those, so a refusal will pass.
---@param command string
---@param fields table?
---@param mode rfid.CallMode?
---@return any, rfid.Error?
function Line:call(command, fields, mode)
  local reply, err = self:send(command, fields, mode)
  if err and err.code == "unsupported" then err.code = "busy" end
  return reply, err
end

---Wakes the module, ends the polling that an earlier client may have left, and finds the framing.
---@private
function Line:greet()
  local framing = self.session.options.framing
  if framing then self.r200 = framing == "AA" end
  for _ = 1, GREETINGS do
    if self.session:tell("StopPolling", { r200 = self.r200 }, GREETING_SECONDS) then return end
    if not framing then self.r200 = not self.r200 end
  end
  -- The link may just be slow, so each framing gets a whole time-out in its turn.
  if not framing then self.r200 = not self.r200 end
end

---The barrier. Its kind changes each time that it has passed, so that a late answer to the last
---barrier cannot pass for this one's.
---@return any, rfid.Error?
function Line:get_in_step()
  if not self.greeted then self:greet() end
  self.query_is_set, self.select_is_off = false, false
  local passed, err = self:call("GetModuleInfo", { kind = self.barrier_kind })
  if passed then
    self.greeted, self.barrier_kind = true, 1 - self.barrier_kind
  end
  return passed, err
end

---@param name rfid.M100Setting
---@return integer?, rfid.Error?
function Line:get(name)
  local reply, err = self:call("Get" .. name)
  return reply and reply[name:lower()], err
end

---Sets a value and reads it back. One that the module does not take is undone.
---@param name rfid.M100Setting
---@param value integer
---@param tolerance integer?
---@return true?, rfid.Error?
function Line:set(name, value, tolerance)
  local old, err = self:get(name)
  local held = old
  if old and old ~= value then
    held, err = self:call("Set" .. name, { [name:lower()] = value })
    if held then
      held, err = self:get(name)
    end
  end
  if not held then return nil, err end
  if math.abs(held - value) <= (tolerance or 0) then
    self.kept[name] = held
    return true
  end
  self:call("Set" .. name, { [name:lower()] = old })
  return self.session:fail("range", "it took the %s %d for %d", name:lower(), value, held)
end

---A serial line does not show a restart, so this looks whether the settings are still there.
---@return true?, rfid.Error?
function Line:ping()
  local query, err = self:get "Query"
  if not query and errors.is_unanswered(err) then return nil, err end
  self.query_is_set = self.query_is_set and query == self.kept.Query
  self.select_is_off = false -- no command reads the mode
  for _, name in ipairs { "Power", "Region" } do
    local held = self.kept[name] and self:get(name)
    if held and held ~= self.kept[name] then
      log.warn(("%s: it has lost its %s, as at a restart"):format(self.session.name, name:lower()))
      self.session.reconfigured()
      break
    end
  end
  return true
end

---Ends a script's polling, and makes the Query one that reaches every tag.
---@private
---@return true?, rfid.Error?
function Line:prepare()
  if self.polling then
    local stopped, err = self:call "StopPolling"
    if not stopped then return nil, err end
    self.polling = false
  end
  if self.query_is_set then return true end
  local old, err = self:get "Query"
  if not old then return nil, err end
  local q = self.session.options.q
  local query = QUERY | (q and q << QUERY_Q_SHIFT or old & QUERY_Q_BITS)
  self.has_other_query = self.has_other_query or old & ~QUERY_Q_BITS ~= QUERY
  self.query_is_set, self.kept.Query = old == query, query
  if old ~= query then
    self.query_is_set, err = self:set("Query", query)
  end
  return self.query_is_set, err
end

---@param selection table? The fields of SetSelect.
---@param mode integer
---@return any, rfid.Error?
function Line:set_select(selection, mode)
  self.select_is_off = false
  if selection then
    local done, err = self:call("SetSelect", selection)
    if not done then return nil, err end
  end
  local done, err = self:call("SetSelectMode", { mode = mode })
  self.select_is_off = done and mode == Line.SELECT_NEVER
  return done, err
end

---Makes the next round one of all tags.
---@return any, rfid.Error?
function Line:select_all()
  local ready, err = self:prepare()
  if not ready or self.select_is_off then return ready, err end
  return self:set_select(nil, Line.SELECT_NEVER)
end

---Makes the next access reach only tags with this id. The mask begins with the PC, which has the
---id's length, or it would also match every id that starts with this one.
---@param id string
---@param pc integer
---@return any, rfid.Error?
function Line:select_tag(id, pc)
  self.query_is_set = self.query_is_set and not self.has_other_query
  local ready, err = self:prepare()
  if not ready then return nil, err end
  local mask = ("%04X%s"):format(#id // 4 << 11 | pc & 0x07FF, id)
  local selection = { sel = SELECT_EPC_IN_SESSION_0, pointer = PC_BIT, bits = 4 * #mask }
  selection.mask = mask
  return self:set_select(selection, Line.SELECT_FOR_ACCESS)
end

return Line
