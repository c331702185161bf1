---Internal. Rounds of an M100 module. These are methods of the driver.
local task = require "rfid.core.task"

---@class rfid.M100Driver
local inventory = {}

-- Longer than the time between two tags, and than a USB adapter holds bytes back.
local QUIET_SECONDS = 0.03
local LONGEST_ROUND_SECONDS = 10
-- From this many tags on, some are likely to have collided.
local CROWD_TAGS = 4
local MOST_ROUNDS = 8

---No frame ends a round. So this waits for silence, lest StopPolling cut the round short, and then
---takes its answer as the end. That answer has the round's tags, unless it is scanning.
---@param mode rfid.CallMode?
---@return any, rfid.Error?
function inventory:poll(mode)
  local line, session = self.line, self.session
  session:tune { scanning = mode == "scan" }
  local began, err = line:call "SinglePolling"
  if not began then return nil, err end
  local ends = task.uptime() + LONGEST_ROUND_SECONDS
  repeat
    local received = session:stats().bytes_received
    task.sleep(QUIET_SECONDS)
  until session:stats().bytes_received == received or task.uptime() >= ends
  local tags = line:call("StopPolling", nil, mode)
  if tags then return tags end
  return line:call("StopPolling", nil, mode) -- the codec still has them
end

---@param mode rfid.CallMode
---@return any, rfid.Error?
function inventory:round(mode)
  local ready, err = self.line:select_all()
  if not ready then return nil, err end
  return self:poll(mode)
end

---@param tags rfid.Tag[]
---@param round rfid.Tag[]
---@return boolean any
local function add_new(tags, round)
  local known, count = {}, #tags
  for _, tag in ipairs(tags) do
    known[tag.id] = true
  end
  for _, tag in ipairs(round) do
    if not known[tag.id] then table.insert(tags, tag) end
  end
  return #tags > count
end

---Scanning and the search for a tag repeat themselves. Any other look at a crowd goes on until a
---round brings no new tag.
function inventory:inventory(_, mode, sought)
  local tags, err = self:round(mode)
  if not tags or mode == "scan" or sought or #tags < CROWD_TAGS then return tags, err end
  for _ = 2, MOST_ROUNDS do
    if not add_new(tags, self:round(mode) or {}) then break end
  end
  return tags
end

---@param id string
---@return rfid.Tag?, rfid.Error?
function inventory:find(id)
  local tags, err = self:round "tags"
  if not tags then return nil, err end
  for _, tag in ipairs(tags) do
    if tag.id == id then return tag end
  end
  return self.session:fail("no_tag", "tag %s is not in the field (hold it nearer the antenna)", id)
end

return inventory
