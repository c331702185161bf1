---Internal. A replay answers only what was recorded, and traces of release 30fe7d6 lack some
---commands that the driver sends. These functions say whether to send them: on a real link, always.
local specs = require "rfid.drivers.llrp.specs"

local recorded = {}

local ROSPEC_ID_POSITION, REQUESTED_DATA_POSITION = 15, 13
local ANTENNA_PROPERTIES = 2
-- A TagReportContentSelector, up to its first flags: with the channel, and perhaps the time.
local SELECTOR_WITH_CHANNEL = "\x00\xEE\x00\x0B[\x9C\x9D]"

---@type table<rfid.trace.Player, table<function, boolean>>
local known = setmetatable({}, { __mode = "k" })

---@param fits fun(name: string, bytes: string): boolean
---@return fun(session: rfid.Session): boolean
local function if_recorded(fits)
  return function(session)
    local player = session.player
    if not player then return true end
    local answers = known[player] or {}
    if answers[fits] == nil then answers[fits] = player:has_ahead(fits) end
    known[player] = answers
    return answers[fits]
  end
end

---@param mark integer
---@return fun(session: rfid.Session): boolean
local function if_marked(mark)
  return if_recorded(function(name, bytes)
    return name == "ADD_ROSPEC" and specs.has_mark((">I4"):unpack(bytes, ROSPEC_ID_POSITION), mark)
  end)
end

recorded.has_further_rounds = if_marked(specs.FURTHER)
recorded.has_reused_rospecs = if_marked(specs.REUSABLE)

recorded.has_antenna_checks = if_recorded(function(name, bytes)
  return name == "GET_READER_CONFIG" and bytes:byte(REQUESTED_DATA_POSITION) == ANTENNA_PROPERTIES
end)

recorded.has_channels = if_recorded(function(name, bytes)
  return name == "ADD_ROSPEC"
    and specs.is_own((">I4"):unpack(bytes, ROSPEC_ID_POSITION))
    and bytes:find(SELECTOR_WITH_CHANNEL) ~= nil
end)

---A reader that has not switched them on may never have been given a ROSpec.
---@param session rfid.Session
---@return boolean
function recorded.has_extensions(session)
  return recorded.has_channels(session)
    or session.player:has_ahead(function(name)
      return name == "CUSTOM_MESSAGE"
    end, true)
end

return recorded
