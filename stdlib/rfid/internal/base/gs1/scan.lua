---Internal. What a scanned code says, for `gs1.parse` and for the event `scan` of scanners and
---panels.
local barcode = require "rfid.internal.base.gs1.barcode"
local errors = require "rfid.internal.base.errors"

local scan = {}

---@class rfid.Scan
---@field text string Without its AIM prefix.
---@field symbology string? That prefix, such as "]C1".
---@field gs1 table<string, string>? By application identifier, if it is a sound GS1 code.
---@field err rfid.Error? If it is damaged.

---Gives neither values nor an error for a text that is no GS1 code.
---@param code string
---@param source string? The name of what scanned it.
---@return table<string, string>?, rfid.Error?
function scan.values(code, source)
  local elements, problem = barcode.read(code)
  if problem then
    return nil, errors.new(source, "failed", "the GS1 code is damaged: " .. problem)
  end
  if not elements then return nil end
  local values = {}
  for _, element in ipairs(elements) do
    values[element.ai] = element.value
  end
  return values
end

---@param code string As a scanner sends it.
---@param source string The name of the scanner or panel.
---@param reads_gs1 boolean
---@return rfid.Scan
function scan.event(code, source, reads_gs1)
  local symbology = code:match(barcode.AIM_PREFIX)
  local event = { text = code:sub(#(symbology or "") + 1), symbology = symbology }
  if reads_gs1 then
    event.gs1, event.err = scan.values(code, source)
  end
  return event
end

return scan
