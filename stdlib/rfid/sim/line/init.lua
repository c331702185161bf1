-- A simulated reader that sends a line for each tag in each round, as its options say.

local families = require "rfid.internal.reader.families"
local lua_family = require "rfid.sim.core.lua_family"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local function decimal(id)
  local digits = { 0 } -- the lowest first
  for nibble in id:gmatch "." do
    local carry, index = tonumber(nibble, 16), 1
    while digits[index] or carry > 0 do
      carry = carry + 16 * (digits[index] or 0)
      digits[index], carry, index = carry % 10, carry // 10, index + 1
    end
  end
  return ("0"):rep(10 - #digits) .. table.concat(digits):reverse()
end

local function report(air, tag)
  local options, parts = air.options, {}
  local values = {
    id = options.decimal and decimal(tag.id) or tag.id,
    tid = tag.tid,
    antenna = tag.antenna,
    rssi = math.floor(tag.rssi + 0.5),
    signal = math.max(0, math.floor(tag.rssi + 120.5)),
    skip = 0,
  }
  if not options.json then
    for index, column in ipairs(options.columns or { "id" }) do
      parts[index] = values[column]
    end
    return table.concat(parts, options.separator) .. "\r\n"
  end
  for index, meaning in ipairs(text.sorted_keys(options.json)) do
    local value = values[meaning]
    local form = type(value) == "string" and '%q:"%s"' or "%q:%d"
    parts[index] = form:format(options.json[meaning], value)
  end
  return "{" .. table.concat(parts, ",") .. "}\r\n"
end

local simulator = { options = {}, antennas = 4, report = report }
return lua_family(tables.merge(families.load("line").definition, { simulator = simulator }))
