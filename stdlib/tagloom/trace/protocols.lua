---Internal. What `decode` can explain: each reader family, and each other kind of device that has
---a codec.
local core = require "rfid.core.trace"
local families = require "rfid.internal.reader.families"
local framing = require "rfid.internal.stream.framing"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local protocols = {}

---Raises unless frames of that name can be explained.
---@param name string
---@return string
function protocols.check(name)
  local names = core.protocols()
  if not tables.index_of(names, name) then
    validate.fail("%s", text.unknown("reader family", name, names))
  end
  return name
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
  return framing.for_codec(checked, line:find "^keyboard" ~= nil)
end

return protocols
