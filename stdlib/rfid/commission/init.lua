---The encoding station: gives one tag at a time its id, its data and its locks.
local Encoder = require "rfid.commission.encoder"
local Steps = require "rfid.commission.steps"
local board = require "rfid.commission.board"
local follow_products = require "rfid.commission.products"
local policy = require "rfid.policy"
local station = require "rfid.station"

local commission = {}

local OPTIONS = {
  next_id = "function",
  serials = "table",
  afi = { "integer", min = 0, max = 255 },
  data = "any",
  layout = "table",
  policy = "table",
  password = "password",
  blank = "filter",
  ignore = "filter",
  point = "string",
  input = "input",
  timeout = { "seconds", default = 2 },
  good = "output",
  reject = "output",
  pulse = { "seconds", max = 86400, default = 1 },
  panel = "any",
}
local SERIALS = {
  name = { "string", default = "serial" },
  first = { "integer", min = 0 },
  last = { "integer", min = 0 },
}

---@class rfid.CommissionOptions
---@field next_id (fun(tag: rfid.Tag, serial: integer?): string?, any)? Without it, ids stay.
---@field serials {name: string?, first: integer?, last: integer?}? A counter of the store.
---@field afi integer? Marks the ids as ISO identifiers.
---@field data string|table|(fun(id: string, tag: rfid.Tag): string|table|nil, any)|nil
---@field layout rfid.Layout? Makes `data` a record.
---@field policy rfid.Policy?
---@field password string? The access password that blanks come with.
---@field blank rfid.Filter? Which unknown tags may be encoded. The others are rejected untouched.
---@field ignore rfid.Filter? Fixtures.
---@field point string?
---@field input rfid.Wire? Goes on for each product, which then gets exactly one signal.
---@field timeout number? How long a product's label may take to show up.
---@field good rfid.Wire?
---@field reject rfid.Wire?
---@field pulse number? How long those outputs are on.
---@field panel boolean|string|rfid.StationPanelOptions|nil Gives it a ready operator's screen.

---@class rfid.CommissionResult
---@field good boolean
---@field id string? The id that it was given, or was to be.
---@field old_id string?
---@field tid string?
---@field err rfid.Error? Why it is rejected.
---@field unfinished boolean? It will be finished if it comes back.
---@field count integer? How many tags are there, if several.
---@field reader string
---@field seconds number? From the look that found the label. A product without one has none.
---@field steps table<rfid.CommissionStep, number>? What they were spent on.

---@class rfid.CommissionStation
---@field panel rfid.Panel? With the option `panel`.
---@field private station rfid.Station
---@field private products rfid.Station?
local CommissionStation = { __name = "rfid.CommissionStation" }
CommissionStation.__index = CommissionStation

---`result` comes once per tag and stay. `crowded` says that the station waits for all but one tag
---to leave.
---@param event "result"|"crowded"|"override"
---@param fn fun(result: rfid.CommissionResult)
---@return rfid.CommissionStation self
function CommissionStation:on(event, fn)
  self.station:on(event, fn)
  return self
end

---Records an operator's decision about a result. It does nothing to the label, and gives no
---signal, since a product gets exactly one.
---@param decision rfid.Override
---@return rfid.Override?, rfid.Error?
function CommissionStation:override(decision)
  return self.station:override(decision)
end

---Ends the station for good. A tag that it is writing is finished, but gets no signal.
function CommissionStation:close()
  self.station:close()
  if self.products then self.products:close() end
end

---@param reader rfid.Reader
---@param options rfid.CommissionOptions
---@return rfid.CommissionStation
function commission.station(reader, options)
  station.argument("commission.station: the first argument", reader, { "reader", required = true })
  options = station.options("commission.station", options, OPTIONS, reader)
  if not (options.next_id or options.data or options.policy) then
    station.fail "commission.station: it needs next_id, data or policy"
  end
  if options.policy then policy.check_applicable(options.policy) end
  if options.serials then
    options.serials = station.options("commission.station: serials", options.serials, SERIALS)
    require "rfid.store" -- now, so that a script whose state cannot be opened does not start
  end
  local own
  own = station.new("commission", reader, {
    unique = "commission.station: this reader already has one",
    point = options.point,
    ignore = options.ignore,
    good = options.good,
    bad = options.reject,
    pulse = options.pulse,
    events = { "result", "crowded" },
    panel = options.panel,
    board = options.panel and function()
      return board(own.state)
    end or nil,
    overridden = function(override)
      if override.is_latest and not own.state.last.is_repeat then
        own.state.last.good = override.pass
      end
    end,
  })
  local steps = { station = own, state = own.state, reader = reader, options = options }
  steps.encoder = Encoder.new(reader, options, own)
  setmetatable(steps, Steps)
  steps.products = options.input and follow_products(steps)
  own:run(function()
    return steps:step()
  end)
  return setmetatable(
    { station = own, products = steps.products, panel = own.panel },
    CommissionStation
  )
end

return commission
