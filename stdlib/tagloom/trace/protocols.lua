---Internal. What `decode` can explain: each reader family, and each other kind of device that has
---a codec.
local core = require "rfid.core.trace"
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

return protocols
