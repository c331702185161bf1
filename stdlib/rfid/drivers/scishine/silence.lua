---Internal. Tags that the reader's Gen2 session keeps silent once they were read. The session is a
---parameter in flash, so it is not changed for a look. The field rests until they answer again.
local tag_id = require "rfid.drivers.scishine.tag_id"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

-- A flag of session 1 lasts up to 5 s. One of 2 or 3 lasts while the tag has power, and 2 s more.
local SESSION_1_SECONDS = 5
local REST_SECONDS = { [0] = 0, SESSION_1_SECONDS + 0.1, 2.5, 2.5 }
local FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.25, 3600
-- No flag fades this soon. Two replies prove nothing, as the first may have an old read.
local SHORTEST_FLAG_SECONDS, REPLIES_AS_PROOF = 0.5, 3
local MAX_KNOWN_TAGS = 4096
local READ_PC = { bank = 1, offset = 1, words = 1 }

---@class rfid.ScishineSilence
---@field session_number integer invSess. 0 until that is known, or if it silences no tag.
---@field private line rfid.ScishineLine
---@field private saves integer? The line's count, when invSess was read.
---@field private retry_at number
---@field private retry_seconds number
---@field private silenced_at number When a tag may last have been silenced, or kept so.
---@field private known table<string, rfid.Tag|false> By id. False if two tags have that.
---@field private known_count integer
---@field private recent {time: number, ids: table<string, true>}[] The last replies, newest first.
local Silence = { REPLIES_AS_PROOF = REPLIES_AS_PROOF }
Silence.__index = Silence

---@param line rfid.ScishineLine
---@return rfid.ScishineSilence
function Silence.new(line)
  local self = { line = line, session_number = 0, known = {}, known_count = 0, recent = {} }
  setmetatable(self, Silence):reset()
  return self
end

---For a new connection. An earlier client may just have read the tags.
function Silence:reset()
  self.saves, self.retry_at, self.retry_seconds = nil, 0, FIRST_RETRY_SECONDS
  self:note_unseen_reads()
end

---Reads invSess, if it may have changed. A model may lack it, so a refusal is no warning.
function Silence:learn_session()
  local line = self.line
  if line.replays_old_trace or self.saves == line.saves or task.uptime() < self.retry_at then
    return
  end
  local reply = line:call("config_get", { name = "invSess" })
  if reply then
    self.session_number, self.saves = REST_SECONDS[reply.value] and reply.value or 0, line.saves
  else
    self.retry_at = task.uptime() + self.retry_seconds
    self.retry_seconds = math.min(2 * self.retry_seconds, LONGEST_RETRY_SECONDS)
  end
end

---@return number seconds For which scanning may miss a tag that stands still.
function Silence:scanning_seconds()
  return self.session_number == 1 and SESSION_1_SECONDS or 0
end

function Silence:note_unseen_reads()
  self.silenced_at = task.uptime()
end

---A reader may reset the flags itself, or read tags in both their states.
---@private
---@return boolean
function Silence:tags_keep_answering()
  local newest, middle, oldest = table.unpack(self.recent)
  if not oldest or newest.time - oldest.time >= SHORTEST_FLAG_SECONDS then return false end
  for id in pairs(newest.ids) do
    if middle.ids[id] and oldest.ids[id] then return true end
  end
  return false
end

---@param tags rfid.Tag[] Those of one reply.
function Silence:note_reads(tags)
  if tags[1] or self.session_number > 1 then self:note_unseen_reads() end
  if self.known_count + #tags > MAX_KNOWN_TAGS then
    self.known, self.known_count = {}, 0
  end
  local in_reply = {}
  for _, tag in ipairs(tags) do
    if self.known[tag.id] == nil then self.known_count = self.known_count + 1 end
    local is_twin = in_reply[tag.id] or self.known[tag.id] == false
    self.known[tag.id], in_reply[tag.id] = not is_twin and tables.merge(tag), true
  end
  self.recent = { { time = task.uptime(), ids = in_reply }, self.recent[1], self.recent[2] }
  if self:tags_keep_answering() then self.session_number = 0 end
end

---@return number seconds Until all tags answer again.
function Silence:seconds_left()
  return math.max(0, self.silenced_at + REST_SECONDS[self.session_number] - task.uptime())
end

---Whether a rest is only for tags that an earlier client may have read. A flag of session 1 fades
---with the field on too, so queries can then go on, and no tag that passes is missed.
---@return boolean
function Silence:is_only_a_precaution()
  return self.session_number == 1 and self.known_count == 0
end

---Finds a tag that was read before by a command for it alone, which it answers in any session.
---@param id string
---@return rfid.Tag?
function Silence:call_tag(id)
  local tag = self.known[id]
  if not tag then return nil end
  local reply = self.line:call("tag_access_read", tables.merge(READ_PC, { tagID = tag_id(tag) }))
  if self.session_number > 1 then self:note_unseen_reads() end
  if reply then return tables.merge(tag) end
  self.known[id], self.known_count = nil, self.known_count - 1
  return nil
end

return Silence
