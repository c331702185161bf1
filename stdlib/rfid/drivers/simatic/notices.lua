---Internal. Turns SIMATIC reports and alarms into events. Their tags have gone to presence already.
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local notices = {}

local TAG_REPORT_OVERFLOW = 31603
local CONFIGURATION_LOADED = 500051
local SOME_ANTENNA_FAULT = 40133

---@param number any An alarm's.
---@return integer?
local function faulty_antenna(number)
  for _, before_first in ipairs { 5520, 5528 } do
    local antenna = math.type(number) and number - before_first
    if antenna and antenna >= 1 and antenna <= 4 then return antenna end
  end
  return nil
end

---@param fields table
---@return table
local function as_alarm(fields)
  return tables.merge(fields, {
    native = fields.errorNumber,
    native_name = fields.name,
    message = fields.errorText or fields.meaning or "alarm " .. tostring(fields.errorNumber),
    point = fields.sourceName,
    cleared = fields.eventType == "Going",
  })
end

---@param driver rfid.SimaticDriver
---@param fields table
---@param emit fun(event: string, details: table)
local function take_alarm(driver, fields, emit)
  local alarm, number = as_alarm(fields), fields.errorNumber
  local antenna = faulty_antenna(number)
  if number == CONFIGURATION_LOADED then driver:note_new_configuration() end
  -- The inventories that follow a gap also find a read point that has failed.
  if number == TAG_REPORT_OVERFLOW or number == SOME_ANTENNA_FAULT or antenna then
    emit("gap", {})
  end
  -- An antenna counts as failed only by an alarm whose end will be told too.
  local is_change = fields.eventType == (driver.faulty_antennas[antenna] and "Going" or "Coming")
  if not (antenna and is_change) then return emit("alarm", alarm) end
  driver.faulty_antennas[antenna] = not alarm.cleared or nil
  driver.session:set_antenna_failure(antenna, not alarm.cleared and alarm.message or nil, alarm)
end

---For a new link: the alarm that ends a fault may have been missed.
---@param driver rfid.SimaticDriver
function notices.forget_faults(driver)
  for _, antenna in ipairs(text.sorted_keys(driver.faulty_antennas)) do
    driver.session:set_antenna_failure(antenna, nil)
  end
  driver.faulty_antennas = {}
end

---@param driver rfid.SimaticDriver
---@param kind string
---@param fields table
---@param emit fun(event: string, details: table)
function notices.translate(driver, kind, fields, emit)
  if kind == "alarm" then return take_alarm(driver, fields, emit) end
  for _, change in ipairs(kind == "ioEventReport" and fields.io or {}) do
    local port = tostring(change.ioName):match("^Inp[ou]r?t(%d%d?)$")
    if port and (change.ioEvent == "High" or change.ioEvent == "Low") then
      emit("input", { number = tonumber(port) + 1, on = change.ioEvent == "High" })
    end
  end
  fields.kind = kind
  emit("report", fields)
end

return notices
