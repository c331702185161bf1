---Internal. MQTT's topics and filters.
local validate = require "rfid.internal.base.validate"

local topics = {}

local MAX_BYTES = 1024
local MAX_LEVELS = 100
local TEXT = ("1 to %d bytes of text in up to %d levels"):format(MAX_BYTES, MAX_LEVELS)

---A broker hangs up on a control character, or on what Unicode calls a noncharacter.
---@param value any
---@return boolean
local function is_text(value)
  if type(value) ~= "string" or value == "" or #value > MAX_BYTES or not utf8.len(value) then
    return false
  end
  for _, code in utf8.codes(value) do
    local is_control = code < 0x20 or code >= 0x7F and code <= 0x9F
    if is_control or code >= 0xFDD0 and code <= 0xFDEF or code & 0xFFFE == 0xFFFE then
      return false
    end
  end
  return select(2, value:gsub("/", "")) < MAX_LEVELS
end

---@param spec {required: boolean?}?
---@return rfid.Kind
function topics.kind(spec)
  return validate.kind(spec, "a topic: " .. TEXT .. ", without + or #", function(value)
    return is_text(value) and not value:find "[+#]" and value or nil
  end)
end

topics.FILTER = validate.kind(
  { required = true },
  "a filter: " .. TEXT .. ", with + only as a whole level, and # only as the last",
  function(value)
    if not is_text(value) then return nil end
    for level, after in (value .. "/"):gmatch "([^/]*)/()" do
      local is_wildcard = level == "+" or level == "#" and after == #value + 2
      if level:find "[+#]" and not is_wildcard then return nil end
    end
    return value
  end
)

---@param filter string
---@param topic string
---@return boolean
function topics.matches(filter, topic)
  filter = filter:match "^%$share/[^/]+/(.*)" or filter
  if topic:find "^%$" and filter:find "^[+#]" then return false end
  local next_level = (topic .. "/"):gmatch "([^/]*)/"
  for wanted in (filter .. "/"):gmatch "([^/]*)/" do
    if wanted == "#" then return true end
    local level = next_level()
    if not level or wanted ~= "+" and wanted ~= level then return false end
  end
  return next_level() == nil
end

return topics
