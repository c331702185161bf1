---Internal. Finds out which of its maker's extensions a reader takes, and adds them to the ROSpecs
---that scan. They are tried on connecting, with a ROSpec that never runs, so no call pays for that.
local errors = require "rfid.internal.base.errors"
local options = require "rfid.drivers.llrp.options"
local recorded = require "rfid.drivers.llrp.recorded"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

local IMPINJ, ZEBRA, ZEBRA_BY_EDGEX = 25882, 161, 10642
local ENABLE, ENABLE_RESPONSE = 21, 22
local IMPINJ_SEARCH_MODE, IMPINJ_CONTENT, ZEBRA_CONTENT = 23, 50, 708
local IMPINJ_SWITCHES = { { "tid", 51 }, { "phase", 52 }, { "fine RSSI", 53 } } -- in this order
local ZEBRA_PHASE_BIT = 1 << 28
local CUSTOM_PARAMETER, SWITCH_BYTES = 1023, 14
local DEVICE_ERROR = 401
local MOST_FAILED_STARTS = 3
-- A reader that they have upset is not asked again by a connection within this time.
local REST_SECONDS = 3600

---What each maker's readers may have, the most useful first.
local OFFERS = {
  [IMPINJ] = { "phase", "fine RSSI", "tid", "search_mode" },
  [ZEBRA] = { "phase" },
  [ZEBRA_BY_EDGEX] = { "phase" },
}

---It lasts through reconnects.
---@class rfid.LlrpExtensions
---@field private session rfid.Session
---@field private maker integer?
---@field private taken string[] Of OFFERS.
---@field private tried_with table? The options, when they were last tried.
---@field private gave_up_at number? Uptime.
---@field private failed_starts integer In a row.
local Extensions = {}
Extensions.__index = Extensions

---@param session rfid.Session
---@return rfid.LlrpExtensions
function Extensions.new(session)
  return setmetatable({ session = session, taken = {}, failed_starts = 0 }, Extensions)
end

---@param vendor integer
---@param subtype integer
---@param data string
---@return table[] The list `Custom` of a parameter.
local function custom(vendor, subtype, data)
  return { { VendorIdentifier = vendor, ParameterSubtype = subtype, Data = data } }
end

---@param maker integer?
---@param names string[]
---@return table[]?
local function content_of(maker, names)
  if maker ~= IMPINJ then
    return names[1] and custom(ZEBRA, ZEBRA_CONTENT, (">I4"):pack(ZEBRA_PHASE_BIT))
  end
  local data = ""
  for _, switch in ipairs(IMPINJ_SWITCHES) do
    if tables.index_of(names, switch[1]) then
      data = data .. (">I2I2I4I4I2"):pack(CUSTOM_PARAMETER, SWITCH_BYTES, IMPINJ, switch[2], 1)
    end
  end
  return data ~= "" and custom(IMPINJ, IMPINJ_CONTENT, data) or nil
end

---@private
---@param names string[]
---@return rfid.LlrpExtras
function Extensions:extras_of(names)
  local mode = options.SEARCH_MODES[self.session.options.search_mode]
  local searches = mode and tables.index_of(names, "search_mode")
  return {
    content = content_of(self.maker, names),
    search = searches and custom(IMPINJ, IMPINJ_SEARCH_MODE, (">I2"):pack(mode)) or nil,
  }
end

---What a ROSpec that scans asks for.
---@return rfid.LlrpExtras?
function Extensions:extras()
  if not (self.session.options.extensions and recorded.has_channels(self.session)) then return end
  return self:extras_of(self.taken)
end

---@private
---@param cause string
function Extensions:give_up(cause)
  self.taken, self.gave_up_at = {}, task.uptime()
  self.session:warn_once("extensions", "it scans without its maker's extensions, since " .. cause)
end

---@private
---@return boolean? enabled Nil if there is no answer.
function Extensions:enable_impinj()
  local request = { VendorIdentifier = IMPINJ, MessageSubtype = ENABLE, Data = "\0\0\0\0" }
  local reply, err = self.session:call("CUSTOM_MESSAGE", request)
  if not reply and not errors.is_unanswered(err) then return false end
  if type(reply) ~= "table" or not reply.Data then return nil end
  return reply.MessageSubtype == ENABLE_RESPONSE and reply.Data:sub(5, 6) == "\0\0" -- its status
end

---@private
---@param names string[]
---@param loader rfid.LlrpLoader
---@return boolean? taken Nil if there is no answer.
function Extensions:offer(names, loader)
  local taken, err = loader:try { purpose = "trial", extras = self:extras_of(names) }
  if not taken and errors.is_unanswered(err) then return nil end
  return taken ~= nil
end

---Asks for all at once, and after a refusal for one after the other.
---@private
---@param wanted string[]
---@param loader rfid.LlrpLoader
---@return string[]? taken Nil if there is no answer.
function Extensions:find_taken(wanted, loader)
  if self.maker == IMPINJ then
    local enabled = self:enable_impinj()
    if not enabled then return enabled == false and {} or nil end
  end
  local takes_all, taken = self:offer(wanted, loader), {}
  if takes_all ~= false then return takes_all and wanted end
  for _, name in ipairs(wanted) do
    table.insert(taken, name)
    local takes = self:offer(taken, loader)
    if takes == nil then return nil end
    if not takes then table.remove(taken) end
  end
  return taken
end

---@private
---@return string[]
function Extensions:wanted()
  local given, wanted = self.session.options, {}
  for _, name in ipairs(given.extensions and OFFERS[self.maker] or {}) do
    if name ~= "search_mode" or given.search_mode then table.insert(wanted, name) end
  end
  return wanted
end

---@private
---@param wanted string[]
function Extensions:warn_of_refused(wanted)
  local refused = {}
  for _, name in ipairs(wanted) do
    if not tables.index_of(self.taken, name) then table.insert(refused, name) end
  end
  local message = "it scans without extensions that it refuses: " .. table.concat(refused, ", ")
  self.session:warn_once("extensions", refused[1] and message)
end

---@private
---@return table
function Extensions:own_options()
  return { self.session.options.extensions, self.session.options.search_mode }
end

---@return boolean
function Extensions:have_options_changed()
  return not tables.same(self.tried_with, self:own_options())
end

---Finds out what the reader takes. It must hold no ROSpec.
---@param capabilities table
---@param loader rfid.LlrpLoader
---@return boolean has_lost_link
function Extensions:negotiate(capabilities, loader)
  local session = self.session
  local rests = self.gave_up_at and task.uptime() - self.gave_up_at < REST_SECONDS
  if rests and not self:have_options_changed() then return false end
  self.maker = (capabilities.GeneralDeviceCapabilities or {}).DeviceManufacturerName
  if self.gave_up_at then self.failed_starts = 0 end
  self.taken, self.tried_with, self.gave_up_at = {}, self:own_options(), nil
  local wanted = recorded.has_extensions(session) and self:wanted() or {}
  local taken = self.taken
  if wanted[1] then
    taken = self:find_taken(wanted, loader)
    loader:lose_track()
    if not (session:is_open() and loader:clear()) then
      self:give_up "the link was lost when it was asked for them"
      return true
    end
  end
  if taken then
    self.taken = taken
    self:warn_of_refused(wanted)
  else
    self:give_up "it does not answer when asked for them"
  end
  return false
end

---@return true?, rfid.Error?
function Extensions:check_search_mode()
  if not self.session.options.search_mode or tables.index_of(self.taken, "search_mode") then
    return true
  end
  return self.session:fail("unsupported", "it needs Impinj's extensions")
end

---A reader may take a ROSpec with extensions, and then fail to run it.
---@param run rfid.LlrpRun
---@param err rfid.Error? Of its start.
function Extensions:note_start(run, err)
  if not (run.extras and self.taken[1]) or err and err.native == DEVICE_ERROR then return end
  local has_failed = err or not self.session:is_open() -- a round's start needs no reply
  self.failed_starts = has_failed and self.failed_starts + 1 or 0
  if self.failed_starts >= MOST_FAILED_STARTS then self:give_up "it does not start with them" end
end

return Extensions
