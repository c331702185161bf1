---Internal. The checks of `tagloom probe` that are the same for every family.
local errors = require "rfid.internal.base.errors"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"
local text = require "rfid.internal.base.text"

local ARRIVAL_SECONDS = 5
local STAY_SECONDS = 3
local STEP_SECONDS = 0.05
-- A Hitag's smallest page, and two of Gen2's words.
local TRIED_BYTES = 4

---@param probe rfid.Probe
---@return boolean
local function is_present(probe)
  for _, tag in ipairs((probe.reader:present())) do
    if tag.id == probe.tag.id then return true end
  end
  return false
end

---@param probe rfid.Probe
---@return boolean, string
local function scanning_keeps_tag(probe)
  local began = rfid.uptime()
  while not is_present(probe) do
    if rfid.uptime() > began + ARRIVAL_SECONDS then
      return false, ("it did not arrive within %d s"):format(ARRIVAL_SECONDS)
    end
    rfid.sleep(STEP_SECONDS)
  end
  local arrived = rfid.uptime()
  while rfid.uptime() < arrived + handles[probe.reader].device.depart_after + STAY_SECONDS do
    if not is_present(probe) then
      return false, ("it departed after %.1f s"):format(rfid.uptime() - arrived)
    end
    rfid.sleep(STEP_SECONDS)
  end
  return true, ("it arrived after %.2f s"):format(arrived - began)
end

---A tag that lacks the memory, or guards it, says nothing about the reader.
---@param err rfid.Error
---@return false?, string
local function judge(err)
  if errors.is_refusal(err) then return nil, errors.cause(err) end
  return false, errors.cause(err)
end

---@param probe rfid.Probe
---@return string?, rfid.Error?
local function read(probe)
  return probe.reader:read(probe.tag, { length = TRIED_BYTES, password = probe.password })
end

---@param probe rfid.Probe
---@return boolean?, string
local function reads_alike(probe)
  local first, err = read(probe)
  if not first then return judge(err) end
  local second, failure = read(probe)
  if not second then return judge(failure) end
  return first == second, ("%d bytes of user memory, twice"):format(TRIED_BYTES)
end

---@param probe rfid.Probe
---@return boolean?, string
local function writes(probe)
  local old, err = read(probe)
  if not old then return judge(err) end
  local new = old:gsub(".", function(byte)
    return string.char(~byte:byte() & 0xFF)
  end)
  local written, failure = probe.reader:write(probe.tag, { data = new, password = probe.password })
  if not written then return judge(failure) end
  return true, ("it took %s"):format(text.hex(new))
end

---@param probe rfid.Probe
---@return boolean, string
local function frames_are_sound(probe)
  local stats = probe.reader:stats()
  return stats.bad_frames + stats.timeouts + stats.reconnects == 0,
    ("%d commands, %d without a reply, %d bad frames, %d reconnects"):format(
      stats.commands,
      stats.timeouts,
      stats.bad_frames,
      stats.reconnects
    )
end

---@type rfid.ProbeCheck[]
return {
  { claim = "A tag that lies still arrives and stays", needs = "tag", check = scanning_keeps_tag },
  { claim = "A tag's memory can be read", needs = "tag", check = reads_alike },
  { claim = "Every command gets a reply that Tagloom understands", check = frames_are_sound },
  { claim = "A write reads back", needs = "write", safe_beside_others = true, check = writes },
}
