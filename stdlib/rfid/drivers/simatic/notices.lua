---Internal. Turns SIMATIC reports and alarms into events. Their tags have gone to presence already.
local tables = require "rfid.internal.base.tables"

local notices = {}

local TAG_REPORT_OVERFLOW = 31603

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

---@param kind string
---@param fields table
---@param emit fun(event: string, details: table)
function notices.translate(kind, fields, emit)
  if kind == "alarm" then
    if fields.errorNumber == TAG_REPORT_OVERFLOW then emit("gap", {}) end
    return emit("alarm", as_alarm(fields))
  end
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
