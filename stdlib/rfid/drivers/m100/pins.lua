---Internal. The four pins of an M100 module. Each is an input, unless named or used as an output.

local PIN_COUNT = 4
local SET_DIRECTION, SET_LEVEL, GET_LEVEL = 0, 1, 2

---@type rfid.IoGroup|table
local pins = {
  input_count = PIN_COUNT,
  output_count = PIN_COUNT,
  renew_seconds = 5, -- a restart, which a serial line does not show, switches them off
}

---@param names table<string|integer, integer>
---@param pin integer
---@return boolean
local function has(names, pin)
  for _, number in pairs(names) do
    if number == pin then return true end
  end
  return false
end

---@param driver rfid.M100Driver
---@param action integer
---@param pin integer
---@param on boolean
---@return true?, rfid.Error?
local function set(driver, action, pin, on)
  local fields = { action = action, pin = pin, value = on and 1 or 0 }
  local reply, err = driver.line:call("ControlPin", fields)
  if not reply or reply.value == 1 then return reply and true, err end
  return driver.session:fail("failed", "it could not set pin %d", pin)
end

---Only named pins are made inputs, since the board may drive something of its own with the others.
---@param driver rfid.M100Driver
function pins.apply_options(driver)
  for pin = 1, PIN_COUNT do
    if has(driver.session.options.inputs, pin) then
      driver.switched[pin] = nil
      driver.session:apply("input " .. pin, set, driver, SET_DIRECTION, pin, false)
    end
  end
end

function pins.set_output(driver, pin, on)
  if has(driver.session.options.inputs, pin) then
    return driver.session:fail("range", "pin %d is in the option inputs, so it is no output", pin)
  end
  driver.switched[pin] = true
  local directed, err = set(driver, SET_DIRECTION, pin, true)
  if not directed then return nil, err end
  return set(driver, SET_LEVEL, pin, on)
end

function pins.read_inputs(driver)
  local levels = {}
  for pin = 1, PIN_COUNT do
    if not (driver.switched[pin] or has(driver.session.options.outputs, pin)) then
      local fields = { action = GET_LEVEL, pin = pin, value = 0 }
      local reply, err = driver.line:call("ControlPin", fields)
      if not reply then return nil, err end
      levels[pin] = reply.value == 1
    end
  end
  return levels
end

return pins
