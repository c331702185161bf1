---Internal. Where a kitting station gets a kit's name and its list from.
local List = require "rfid.kit.list"
local rfid = require "rfid"
local station = require "rfid.station"

local UNNAMED_KIT = "order"

---@class rfid.KitSource
---@field private kit string|function|nil
---@field private fixed {value: rfid.KitList, close: function?}?
---@field look_up function? The option `list`, if it is one.
local Source = {}
Source.__index = Source

---Raises for a list that is wrong.
---@param options rfid.KitStationOptions
---@param changed function Called when the list's file has been saved.
---@return rfid.KitSource
function Source.new(options, changed)
  local self, given = setmetatable({ kit = options.kit }, Source), options.list
  local reading = { headers = options.headers, sheet = options.sheet, encoding = options.encoding }
  if type(given) ~= "string" and next(reading) then
    station.fail("kit.station: %s applies only if list is a path", (next(reading)))
  end
  if type(given) == "string" then
    reading.kit = type(options.kit) == "string" and options.kit or nil
    self.fixed = List.follow(given, List.read_options(reading, "kit.station"), changed)
  elseif getmetatable(given) == List and given.path then
    self.fixed = List.follow(given.path, given.options, changed)
  elseif type(given) == "function" then
    self.look_up = given
  elseif getmetatable(given) == List then
    self.fixed = { value = given }
  else
    local list, err = List.from_table(station.argument("kit.station: list", given, "table"))
    self.fixed = { value = list or station.fail("kit.station: %s", err) }
  end
  return self
end

function Source:close()
  if self.fixed and self.fixed.close then self.fixed.close() end
end

---Calls a function of the script's. An error in it is logged, and fails only this kit.
---@param fn function
---@param ... any
---@return any, any why
local function ask(fn, ...)
  local ran, answer, why = station.try(fn, ...)
  if ran then return answer, why end
  rfid.log.error(answer)
  return nil
end

---@private
---@param check rfid.KitCheck
---@return rfid.KitList?, any why
function Source:fetch(check)
  local given, why = ask(self.look_up, check.carrier, check.kit)
  if not given then return nil, why or "the function `list` gave none" end
  if getmetatable(given) == List then return given end
  if type(given) ~= "table" then
    return nil, ("the function `list` gave a %s, and not rows"):format(type(given))
  end
  return List.from_table(given, check.kit or UNNAMED_KIT)
end

---The list for a check that `prepare` has been through.
---@param check rfid.KitCheck
---@return rfid.KitList?
function Source:list_for(check)
  return self.fixed and self.fixed.value or check.list
end

---Gives a check its `kit`, and its `list` if that is looked up. It waits if the script does.
---@param check rfid.KitCheck
---@return true?, string? summary Why it cannot be judged.
function Source:prepare(check)
  local function unknown(what, why)
    return nil,
      ("not judged, since its %s is not known%s"):format(what, why and ": " .. tostring(why) or "")
  end
  if not check.kit and self.kit then
    local name, why = self.kit, nil
    if type(name) == "function" then
      name, why = ask(name, check.carrier)
    end
    if not name then return unknown("kit", why) end
    check.kit = tostring(name)
  end
  if not self:list_for(check) then
    local list, why = self:fetch(check)
    if not list then return unknown("list", why) end
    -- The look-up's time is not taken from the packer's.
    check.list, check.started_at = list, rfid.uptime()
  end
  if check.kit then return true end
  local kits = self:list_for(check):kits()
  if #kits > 1 then return unknown "kit" end
  check.kit = kits[1]
  return true
end

return Source
