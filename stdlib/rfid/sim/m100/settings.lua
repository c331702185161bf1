-- Internal. The M100 commands that do not go on the air. Each returns its answer's data.

local wire = require "rfid.sim.m100.wire"

local DONE = "\0"
local CHANNELS_BY_REGION = { 20, 52, 15, 20, [6] = 32 }
local SET_DIRECTION, SET_LEVEL, GET_LEVEL = 0, 1, 2

---@type table<string, rfid.sim.m100.Command>
local commands = {}

-- `check` gives the value to keep, or nothing to refuse it.
local function setting(name, get_code, set_code, format, check)
  local key = name:lower()
  commands["Get" .. name] = get_code
    and {
      code = get_code,
      run = function(module)
        return format:pack(module[key])
      end,
    }
  commands["Set" .. name] = {
    code = set_code,
    run = function(module, data)
      module[key] = wire.demand(check(wire.fields(format, data), module))
      module.machine.power = module.power / 100
      return DONE
    end,
  }
end

setting("Query", 0x0D, 0x0E, ">I2", function(query)
  return query >> 12 == 1 and query
end)
setting("Power", 0xB7, 0xB6, ">I2", function(power, module)
  return math.min(power, 100 * module.options.max_power)
end)
setting("Region", 0x08, 0x07, "B", function(region)
  return CHANNELS_BY_REGION[region] and region
end)
setting("Channel", 0xAA, 0xAB, "B", function(channel, module)
  return channel < CHANNELS_BY_REGION[module.region] and channel
end)
setting("Hopping", nil, 0xAD, "B", function(on)
  return (on == 0 or on == 0xFF) and on
end)

commands.GetModuleInfo = {
  code = 0x03,
  run = function(module, data)
    local texts = { ("M100 %ddBm V1.0"):format(module.options.max_power), "V2.3.3", "Simulated" }
    return data .. wire.demand(texts[wire.fields("B", data) + 1])
  end,
}

commands.SetHopList = {
  code = 0xA9,
  run = function(_, data)
    return wire.demand(data:byte() == #data - 1) and DONE
  end,
}

commands.SetSelect = {
  code = 0x0C,
  run = function(module, data)
    local _, _, bits = wire.fields(">BI4BB", data:sub(1, 7))
    module.select = wire.demand(#data - 7 == (bits + 7) // 8) and data
    if module.options.select_sets_mode then module.select_mode = 2 end
    return DONE
  end,
}

commands.GetSelect = {
  code = 0x0B,
  run = function(module)
    return module.select
  end,
}

commands.SetSelectMode = {
  code = 0x12,
  run = function(module, data)
    local mode = wire.fields("B", data)
    module.select_mode = wire.demand(mode <= 2) and mode
    return DONE
  end,
}

commands.ControlPin = {
  code = 0x1A,
  classify = function(data)
    return data:byte() == SET_LEVEL and "output" or nil
  end,
  run = function(module, data)
    local machine, action, pin, value = module.machine, wire.fields("BBB", data)
    wire.demand(action <= GET_LEVEL and pin >= 1 and pin <= module.output_count)
    local result = true
    if action == SET_DIRECTION then
      module.is_output[pin] = value == 1
      if value ~= 1 then machine:set_output(pin, false) end
    elseif action == SET_LEVEL then
      result = module.is_output[pin]
      if result then machine:set_output(pin, value == 1) end
    else
      result = (module.is_output[pin] and machine.outputs or machine.inputs)[pin]
    end
    return string.char(action, pin, result and 1 or 0)
  end,
}

commands.SetBaud = {
  code = 0x11,
  run = function(_, data)
    wire.fields(">I2", data)
  end,
}

commands.Sleep = {
  code = 0x17,
  run = function(module)
    module:stop()
    module.asleep = true
    return DONE
  end,
}

commands.SetSleepTime = {
  code = 0x1D,
  run = function(module, data)
    local minutes = wire.fields("B", data)
    module.sleep_minutes = wire.demand(minutes <= 30) and minutes
    return data
  end,
}

return commands
