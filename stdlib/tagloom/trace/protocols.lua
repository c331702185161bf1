---Internal. What `decode` can explain: each reader family, and each other kind of device that has
---a codec.
local core = require "rfid.core.trace"
local families = require "rfid.internal.reader.families"
local framing = require "rfid.internal.stream.framing"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local protocols = {}

---Raises unless frames of that name can be explained.
---@param name string
---@return string
function protocols.check(name)
  return tables.index_of(core.protocols(), name) and name or families.check(name)
end

---The codec for pasted bytes, and its framing if it is that of a family written in Lua.
---@param name string
---@return string codec, table? framing
function protocols.of_family(name)
  if tables.index_of(core.protocols(), name) then return name end
  return "stream", framing.for_codec(families.load(name).definition.framing)
end

---The codec of the device that a trace's `reader` line names. One without its own is a stream.
---@param line string
---@return string
function protocols.of_device(line)
  local name = families.named_in(line)
  return tables.index_of(core.protocols(), name) and name or "stream"
end

---What a stream's codec was set up with, by the text of a `reader` line or of a note on a change.
---@param line string
---@return table
function protocols.framing_in(line)
  local checked = validate.value(line:match "framing=([^&%s]+)", framing.KIND, "framing", true)
  local is_typed = line:find "^keyboard" or line:find "^%w+:///dev/input/"
  return framing.for_codec(checked, is_typed ~= nil)
end

return protocols
