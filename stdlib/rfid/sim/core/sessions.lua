-- Internal. Gen2's inventoried flags, which keep a tag that was read from answering again.

local FIRST_LASTING = 2
local PERSISTENCE_SECONDS = 2 -- the least for which Gen2 keeps those sessions' flags without power
local SESSION_1_MIN_MS, SESSION_1_MAX_MS = 500, 5000

---@class rfid.sim.Sessions
---@field private random rfid.sim.Random
---@field private since table<integer, table<rfid.sim.Tag, number>> when each flag began to fade
---@field private session_1_seconds table<rfid.sim.Tag, number>
local Sessions = { FIRST_LASTING = FIRST_LASTING }
Sessions.__index = Sessions

local WEAK_KEYS = { __mode = "k" }

local function by_tag()
  return setmetatable({}, WEAK_KEYS)
end

---@param random rfid.sim.Random drawn from only for session 1
---@return rfid.sim.Sessions
function Sessions.new(random)
  local since = { by_tag(), by_tag(), by_tag() }
  return setmetatable({ random = random, since = since, session_1_seconds = by_tag() }, Sessions)
end

---@param tag rfid.sim.Tag
---@param session integer
---@param now number
---@return boolean
function Sessions:is_silent(tag, session, now)
  local since = session > 0 and self.since[session][tag]
  if not since then return false end
  return now - since < (session == 1 and self.session_1_seconds[tag] or PERSISTENCE_SECONDS)
end

---@param tag rfid.sim.Tag
---@param session integer 1 to 3
---@param now number
function Sessions:note_read(tag, session, now)
  self.since[session][tag] = now
  if session == 1 and not self.session_1_seconds[tag] then
    self.session_1_seconds[tag] = self.random:integer(SESSION_1_MIN_MS, SESSION_1_MAX_MS) / 1000
  end
end

---Power keeps the flags of sessions 2 and 3 from fading.
---@param tag rfid.sim.Tag
---@param now number
---@param seconds number for how long from now it has power
function Sessions:note_power(tag, now, seconds)
  for session = FIRST_LASTING, #self.since do
    if self:is_silent(tag, session, now) then self.since[session][tag] = now + seconds end
  end
end

---@return boolean # whether `note_power` could make a difference
function Sessions:any_lasting()
  return (next(self.since[FIRST_LASTING]) or next(self.since[FIRST_LASTING + 1])) ~= nil
end

return Sessions
