---What kitting, encoding and the triggers are made of, for a station of your own: it takes one step
---at a time, sees the field with the reader's thresholds applied, and carries on through reloads.
local Station = require "rfid.station.station"
local kinds = require "rfid.station.kinds"
local live_file = require "rfid.station.live_file"
local try = require "rfid.station.try"
local validate = require "rfid.internal.base.validate"

local station = {}

---@alias rfid.Filter string|table|fun(tag: rfid.Tag): any
---@alias rfid.Wire integer|string|{[1]: rfid.Reader|rfid.ModbusDevice, [2]: integer|string}
---@alias rfid.PlaceName string|rfid.Reader|{[1]: rfid.Reader, [2]: string}

---@class rfid.StationOptions
---@field point string? The read point. By default, all.
---@field places rfid.PlaceName[]? Several read points or readers, in place of `point`.
---@field ignore rfid.Filter? Tags that it does not see.
---@field classify (fun(tag: rfid.Tag): any)? What this returns is the tag's `class`.
---@field scan boolean? False keeps the reader from scanning. Then only `look` shows tags.
---@field inputs table<string, rfid.Wire>? Under the names that their changes carry.
---@field good rfid.Wire?
---@field bad rfid.Wire?
---@field pulse number? How long those outputs are on.
---@field events string[]? The names that `on` and `emit` take.
---@field key string? Tells it from others of its name. By default, its reader and read point.
---@field unique string? The error to raise if the script has another of this name and key.
---@field arrived (fun(tag: rfid.FieldTag))? Runs for each arrival, at once and beside the steps.
---@field closed function? Runs when it is closed, when a reload drops it, and at shutdown.
---@field board (fun(): rfid.Board)? What the status page shows of it.
---@field panel boolean|string|rfid.StationPanelOptions|nil Gives it a ready operator's screen.
---@field overridden (fun(override: rfid.Override))? Acts on an override, before the event.

---Makes a station. It does nothing until it is given a step with `run`.
---@type fun(name: string, reader: rfid.Reader?, options: rfid.StationOptions?): rfid.Station
station.new = Station.new

---A kind's name, or a table with that name first and any of `default`, `required`, `min` and `max`.
---@alias rfid.OptionKind string|table

---Checks a table of options as the library does, and returns a copy with the defaults filled in.
---@param what string The function that they were given to.
---@param given any
---@param schema table<string, rfid.OptionKind>
---@param reader rfid.Reader|rfid.ModbusDevice|nil Whose inputs, outputs and points are meant.
---@return table
function station.options(what, given, schema, reader)
  local checked = {}
  for name, kind in pairs(schema) do
    checked[name] = kinds.resolve(kind, reader)
  end
  return validate.options(given, checked, what)
end

---Checks one value in the same way, and returns it.
---@param what string What to call it in an error.
---@param value any
---@param kind rfid.OptionKind
---@return any
function station.argument(what, value, kind)
  return validate.value(value, kinds.resolve(kind), what)
end

---Raises an error for a mistake in a call, which points at the script's line.
---@type fun(format: string, ...: any)
station.fail = validate.fail

---Like `pcall`. While `fn` keeps failing, /readyz and the status page say so.
---@type fun(fn: function, ...: any): boolean, any ...
station.try = try

---Reads a tag's TID. It gives false if that has no serial number, and so is not the tag's alone.
---@param reader rfid.Reader
---@param tag rfid.Tag
---@return string|false|nil, rfid.Error?
function station.identify(reader, tag)
  if not reader:can "write_id" then return false end
  return reader:hold({ id = tag.id, point = tag.point, reader = tag.reader }, function(held)
    return held.tid or false
  end)
end

---@alias rfid.FileLoader fun(path: string): any, any

---Loads a file, and again whenever it is saved. A broken save leaves the last good `value` in use.
---@type fun(name: string, path: string, load: rfid.FileLoader, changed: function?): rfid.LiveFile
station.follow_file = live_file

return station
