---Internal. A kitting station as a script sees it: see `kit.station`.
local Checker = require "rfid.kit.checker"
local Source = require "rfid.kit.source"
local board = require "rfid.kit.board"
local rfid = require "rfid"
local station = require "rfid.station"

local OPTIONS = {
  list = { "any", required = true },
  kit = "any",
  headers = "table",
  sheet = "string",
  encoding = "string",
  carrier = "filter",
  input = "input",
  ignore = "filter",
  point = "string",
  settle = { "seconds", default = 1 },
  wait = { "seconds", default = 0 },
  timeout = { "seconds", default = 15 },
  allow_extra = { "boolean", default = false },
  pass = "output",
  fail = "output",
  pulse = { "seconds", max = 86400, default = 1 },
  panel = "any",
}

---@class rfid.KitStation
---@field panel rfid.Panel? With the option `panel`.
---@field private checker rfid.KitChecker
---@field private closed boolean?
local KitStation = { __name = "rfid.KitStation" }
KitStation.__index = KitStation

---@param event "progress"|"verdict"|"override"
---@param fn fun(result: rfid.KitVerdict)
---@return rfid.KitStation self
function KitStation:on(event, fn)
  self.checker.station:on(event, fn)
  return self
end

---Begins to check a kit, unless one is being checked or the station is closed.
---@param kit string? By default, what the option `kit` says.
---@return boolean started
function KitStation:start(kit)
  station.argument("start: the kit's name", kit, "string")
  local checker = self.checker
  return not (self.closed or checker.state.check) and checker:begin(kit) ~= nil
end

---Checks a kit, once any other is done, and waits for the verdict.
---@param kit string?
---@return rfid.KitVerdict
function KitStation:check(kit)
  local checker = self.checker
  local check = checker.station:wait_until(function()
    return self:start(kit) and checker.state.check
  end)
  if not check then station.fail "check: the station is closed" end
  local verdict = checker.station:wait_until(function()
    return check.verdict
  end)
  if not verdict then checker:conclude(check, "cancelled") end
  return check.verdict
end

---Ends the check that is under way, with the reason `cancelled` and no lamp.
---@return boolean cancelled False if there was none.
function KitStation:cancel()
  local checker = self.checker
  local check = checker.state.check
  if not check then return false end
  checker:conclude(check, "cancelled")
  checker.station:interrupt() -- it may be waiting for a list
  return true
end

---Records an operator's decision about a verdict. It is signalled too, while that kit is still on
---the bench.
---@param decision rfid.Override
---@return rfid.Override?, rfid.Error?
function KitStation:override(decision)
  return self.checker.station:override(decision)
end

---Cancels any check, and ends the station for good.
function KitStation:close()
  self.closed = true
  self:cancel()
  self.checker.station:close()
  self.checker.source:close()
end

---A filter in words, if two stations can be seen to have the same.
---@param filter any As the script gave it.
---@return string?
local function words_for(filter)
  if type(filter) == "table" then
    filter = filter.prefix or filter.id or not filter.serial and filter.gtin
  end
  return type(filter) == "string" and filter:upper() or nil
end

---Internal: see `kit.station`.
---@param reader rfid.Reader
---@param given rfid.KitStationOptions
---@return rfid.KitStation
function KitStation.new(reader, given)
  station.argument("kit.station: the first argument", reader, { "reader", required = true })
  local options = station.options("kit.station", given, OPTIONS, reader)
  if options.kit ~= nil and type(options.kit) ~= "string" and type(options.kit) ~= "function" then
    station.fail "kit.station: kit must be a kit's name or a function"
  end
  local checker = setmetatable({ reader = reader, options = options }, Checker)
  checker.source = Source.new(options, function()
    checker:note_change(rfid.uptime())
    checker.station:wake()
  end)
  checker.station = station.new("kit", reader, {
    point = options.point,
    ignore = options.ignore,
    classify = options.carrier,
    inputs = { start = options.input },
    good = options.pass,
    bad = options.fail,
    pulse = options.pulse,
    events = { "progress", "verdict" },
    panel = options.panel,
    overridden = function(override)
      checker:take_override(override)
    end,
    board = function()
      return board(checker.state)
    end,
  })
  checker.state = checker.station.state
  checker.state.judged = checker.state.judged or {}
  local carriers = words_for(given.carrier)
  if carriers then
    local place = reader.name .. (options.point and ", " .. options.point or "")
    checker.station:claim(("the carriers %s at %s"):format(carriers, place))
  end
  local is_first_step = true
  checker.station:run(function()
    -- This version may have another list, or other fixtures.
    if is_first_step and checker.state.check then checker.state.check.counted = false end
    is_first_step = false
    return checker:step()
  end)
  return setmetatable({ checker = checker, panel = checker.station.panel }, KitStation)
end

return KitStation
