---What a GS1 barcode says.
local barcode = require "rfid.internal.base.gs1.barcode"
local errors = require "rfid.internal.base.errors"
local validate = require "rfid.internal.base.validate"

local gs1 = {}

local TEXT = validate.string { required = true }

---Reads an element string, a Digital Link, or a plain EAN, UPC or ITF-14. The error's code is
---"unsupported" for a text that is no GS1 code at all, and "failed" for a damaged one.
---@param text string As a scanner sends it, with or without an AIM prefix.
---@return table<string, string>? values By application identifier, such as "01".
---@return rfid.Error?
function gs1.parse(text)
  local elements, problem = barcode.read(validate.value(text, TEXT, "gs1.parse: the text"))
  if problem then return nil, errors.new(nil, "failed", "the GS1 code is damaged: " .. problem) end
  if not elements then return nil, errors.new(nil, "unsupported", "the text is no GS1 code") end
  local values = {}
  for _, element in ipairs(elements) do
    values[element.ai] = element.value
  end
  return values
end

return gs1
