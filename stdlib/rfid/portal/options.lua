---Internal. Checks the options of `portal.station`, and opens its shipment list.
local kit = require "rfid.kit"
local station = require "rfid.station"

local WHAT = "portal.station"
local SCHEMA = {
  from = "any",
  to = "any",
  name = { "string", default = "portal" },
  ignore = "filter",
  min_rssi = { "number", default = -70, min = -150, max = 0 },
  min_confidence = { "number", default = 0.5, min = 0, max = 1 },
  within = { "seconds", default = 2, min = 0.1, max = 60 },
  settle = { "seconds", default = 8, min = 1, max = 15 },
  barrier = "input",
  invert = { "boolean", default = false },
  list = "any",
  shipment = "any",
  good = "output",
  bad = "output",
  pulse = { "seconds", default = 1, max = 86400 },
  panel = "any",
}

---@class rfid.PortalOptions
---@field from rfid.PortalSide
---@field to rfid.PortalSide
---@field name string? In the journal and on the status page.
---@field ignore rfid.Filter? Tags that are no goods, such as the forklift's.
---@field min_rssi number? A tag that is never this strong has not been in the door.
---@field min_confidence number? Below it, a direction is unsure.
---@field within number? How long a tag may be unread on its way.
---@field settle number? How long after crossing a tag that is still read has passed.
---@field barrier rfid.Wire? The input of a light barrier.
---@field invert boolean? That input goes off when the beam is broken.
---@field list string|rfid.KitList|nil What a load must hold. A file is followed while it is edited.
---@field shipment string|(fun(load: rfid.PortalLoad): string?)|nil Which of the list's kits.
---@field good rfid.Wire?
---@field bad rfid.Wire?
---@field pulse number? How long those outputs are on.
---@field panel boolean|string|rfid.StationPanelOptions|nil Gives it a ready operator's screen.

local options = {}

---@param reader any
---@param given any
---@return table
function options.check(reader, given)
  station.argument(WHAT .. ": the first argument", reader, { "reader", required = true })
  local checked = station.options(WHAT, given, SCHEMA, reader)
  if checked.list and not checked.barrier then station.fail("%s: list needs a barrier", WHAT) end
  if checked.shipment and not checked.list then station.fail("%s: shipment needs a list", WHAT) end
  if type(checked.shipment) ~= "function" then
    station.argument(WHAT .. ": shipment", checked.shipment, "string")
  end
  return checked
end

---@param checked table
---@return {value: rfid.KitList?, close: function?}
function options.open_list(checked)
  local given = checked.list
  if given == nil then return {} end
  local list = { value = given }
  if type(given) == "string" then
    list = station.follow_file("shipment list", given, kit.load)
  elseif type(given) ~= "table" or not given.kits then
    station.fail("%s: list must be a path, or what kit.load gives", WHAT)
  end
  if not checked.shipment and #list.value:kits() > 1 then
    if list.close then list.close() end
    station.fail("%s: the list has several shipments, so give shipment", WHAT)
  end
  return list
end

return options
