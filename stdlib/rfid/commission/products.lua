---Internal. For an encoding station with an `input`: gives each product its signal in time, even
---while the station itself waits for the reader or the script.
local rfid = require "rfid"
local station = require "rfid.station"

local BOUNCE_SECONDS = 0.2
-- How long past its `timeout` a product's signal waits for a label that is being written.
local LONGEST_WORK_SECONDS = 10
-- And for a look that is under way.
local LONGEST_LOOK_SECONDS = 0.5

---A product that the input has announced, and that has not had its signal.
---@class rfid.CommissionProduct
---@field since number
---@field gone boolean? The input is off again.
---@field looked boolean? It has had a look.
---@field busy boolean? A look or work on its label is under way.
---@field has_label boolean? That work has begun.
---@field err rfid.Error? Why no label of its has been encoded so far.
---@field count integer? How many labels it has, if several.
---@field labels rfid.Tag[]? Those.

---@param product rfid.CommissionProduct
---@param timeout number
---@return number uptime When it is rejected.
local function deadline_of(product, timeout)
  if product.has_label then return product.since + timeout + LONGEST_WORK_SECONDS end
  if product.busy or not product.looked then
    return product.since + timeout + LONGEST_LOOK_SECONDS
  end
  return product.since + (product.gone and 0 or timeout)
end

---@param steps rfid.CommissionSteps
---@return rfid.Station
return function(steps)
  local state, options = steps.state, steps.options
  local own = station.new("commission's input", nil, {
    key = ("%s %s"):format(steps.reader.name, options.point),
    inputs = { product = options.input },
  })
  return own:run(function()
    for change in own:changes() do
      local product = state.product
      if change.on and not state.input_on then
        if product and change.uptime - product.since < BOUNCE_SECONDS then
          product.gone = false
        else
          if product then steps:reject_product() end
          state.product, state.look_at = { since = change.uptime }, 0
          steps.station:wake()
        end
      elseif change.on == false and product then
        product.gone = true
      end
      if change.input then
        if change.on ~= state.input_on then state.reject_is_there = false end
        state.input_on = change.on
      end
    end
    if not state.product then return nil end
    local rest = deadline_of(state.product, options.timeout) - rfid.uptime()
    return rest > 0 and rest or steps:reject_product()
  end)
end
