---Kitting: is every part there, and nothing else?
local List = require "rfid.kit.list"
local Station = require "rfid.kit.station"
local station = require "rfid.station"

local kit = {}

---Reads a list with the columns `kit`, `part`, `quantity` and, per row, `id`, `prefix` or `gtin`.
---A table of such rows does as well, and there a rule may be a function of the tag.
---@param source string|table[] A path, or the rows.
---@param options rfid.KitListOptions? For a file.
---@return rfid.KitList?, rfid.Error?
function kit.load(source, options)
  if type(source) == "table" then return List.from_table(source) end
  return List.from_file(
    station.argument("kit.load: the path", source, { "string", required = true }),
    List.read_options(options, "kit.load")
  )
end

---@alias rfid.KitLookUp fun(carrier: rfid.Tag?, kit: string?): rfid.KitList|table[]|nil, any

---@class rfid.KitStationOptions: rfid.ListOptions
---@field list string|rfid.KitList|table[]|rfid.KitLookUp A file is followed while it is edited.
---@field kit string|(fun(carrier: rfid.Tag?): string?)|nil Needless if the list has only one.
---@field carrier rfid.Filter? Tags that start a check when they arrive.
---@field input rfid.Wire? An input that starts one.
---@field ignore rfid.Filter? Fixtures.
---@field point string?
---@field settle number? How long the set of tags must stay the same.
---@field wait number? How long a kit may take to become right.
---@field timeout number? How much longer to bear unrest or an offline reader.
---@field allow_extra boolean?
---@field pass rfid.Wire?
---@field fail rfid.Wire?
---@field pulse number? How long those outputs are on.
---@field panel boolean|string|rfid.StationPanelOptions|nil Gives it a ready operator's screen.

---Runs a list on a reader, and gives one verdict per kit.
---@type fun(reader: rfid.Reader, options: rfid.KitStationOptions): rfid.KitStation
kit.station = Station.new

return kit
