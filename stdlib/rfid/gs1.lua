---What a GS1 barcode says.
local errors = require "rfid.internal.base.errors"
local scan = require "rfid.internal.base.gs1.scan"
local validate = require "rfid.internal.base.validate"

local gs1 = {}

local TEXT = validate.string { required = true }

---Reads an element string, a Digital Link, or a plain EAN, UPC or ITF-14. The error's code is
---"unsupported" for a text that is no GS1 code at all, and "failed" for a damaged one.
---@param text string As a scanner sends it, with or without an AIM prefix.
---@return table<string, string>? values By application identifier, such as "01".
---@return rfid.Error?
function gs1.parse(text)
  local values, err = scan.values(validate.value(text, TEXT, "gs1.parse: the text"))
  if values then return values end
  return nil, err or errors.new(nil, "unsupported", "the text is no GS1 code")
end

return gs1
