-- A simulated SIMATIC Ident reader, after "XML programming for SIMATIC Ident".

local Reader = require "rfid.sim.simatic.reader"
local access = require "rfid.sim.simatic.access"
local check = require "rfid.internal.check"
local models = require "rfid.sim.simatic.models"
local storage = require "rfid.sim.simatic.storage"
local xml = require "rfid.sim.simatic.xml"

local DEFAULT_POINT_COUNT = 2
local MAX_POINT_NAME_BYTES = 128
local BANK_NUMBERS = { reserved = 0, epc = 1, tid = 2, user = 3 }

local TEXT = check.string { required = true }
local ALARM_NUMBER = check.integer { min = 0, max = 0xFFFFFFFF, required = true }
local TAG_FIELD = {
  bank = check.choice { "reserved", "epc", "tid", "user", default = "user" },
  offset = check.integer { min = 0, max = 65534, default = 0 },
  length = check.integer { min = 2, max = access.MAX_FIELD_BYTES, required = true },
}

-- `points` is a count or a list of names; from a command line, the names come with commas between.
local function point_names(given, model)
  if type(given) == "table" then return given end
  local names = {}
  if type(given) == "string" and not tonumber(given) then
    for name in given:gmatch "[^,]+" do
      names[#names + 1] = name
    end
    return names
  end
  if given == nil then given = math.min(DEFAULT_POINT_COUNT, model.antenna_count) end
  local kind = check.integer { min = 1, max = model.antenna_count }
  for number = 1, check.value(tonumber(given) or given, kind, "`points`") do
    names[number] = "Readpoint_" .. number
  end
  return names
end

local function points_of(options, model)
  local names, points, taken = point_names(options.points, model), {}, {}
  if #names == 0 or #names > model.antenna_count then
    check.fail("an %s has 1 to %d read points, not %d", options.model, model.antenna_count, #names)
  end
  for number, name in ipairs(names) do
    check.value(name, TEXT, "the name of a read point")
    if taken[name] then check.fail('two read points are named "%s"', name) end
    if #name > MAX_POINT_NAME_BYTES or not (name:find "^%S" and name:find "%S$") then
      local rule = "a read point's name has 1 to %d bytes, with no space at either end"
      check.fail(rule, MAX_POINT_NAME_BYTES)
    end
    points[number], taken[name] = { name = name, antenna = number }, true
  end
  return points
end

local function tag_fields_of(given)
  local fields = {}
  for name, field in pairs(given or { Field_1 = { length = 4 } }) do
    check.value(name, TEXT, "the name of a tag field")
    field = check.options(field, TAG_FIELD, "tag field " .. name)
    if field.offset % 2 ~= 0 or field.length % 2 ~= 0 then
      check.fail("the offset and length of tag field %s must be even", name)
    end
    fields[name] = { bank = BANK_NUMBERS[field.bank], offset = field.offset, length = field.length }
  end
  return fields
end

local function new(machine, options)
  local model = models[options.model]
  return Reader.new {
    machine = machine,
    options = options,
    model = model,
    points = points_of(options, model),
    tag_fields = tag_fields_of(options.tag_fields),
  }
end

local actions = {}

---`sim:alarm(number [, text])`
---@param reader rfid.sim.simatic.Reader
---@param number integer
---@param message? string
function actions.alarm(reader, number, message)
  number = check.value(number, ALARM_NUMBER, "the alarm's number")
  message = check.value(message or "Alarm " .. number, TEXT, "the alarm's text")
  local content = xml.value("utcTime", reader:time())
    .. xml.value("errorNumber", number)
    .. xml.value("errorText", message)
    .. xml.value("clientName", "READPOINT")
  reader.outbox:post("alarm", "error", xml.element("error", content))
  storage.log_error(reader, message)
end

---`sim:report(element)`: sends an element such as `<ter>...</ter>` as a report, with the next id.
---@param reader rfid.sim.simatic.Reader
---@param element string
function actions.report(reader, element)
  local node = xml.parse(check.value(element, TEXT, "the report"))
  if not node then
    check.fail("a report must be one well-formed XML element (`send` takes any bytes)")
  end
  reader.outbox:post("report", node.name, element)
end

---`sim:set_logbook(text)`
---@param reader rfid.sim.simatic.Reader
---@param content string
function actions.set_logbook(reader, content)
  storage.set_logbook(reader, check.value(content, TEXT, "the logbook"))
end

---`sim:unacknowledged()`: how many transacted reports are kept.
---@param reader rfid.sim.simatic.Reader
---@return integer
function actions.unacknowledged(reader)
  return reader.outbox.kept.count
end

---@type rfid.sim.Family
return {
  options = {
    model = check.choice { "RF680R", "RF690R", "RF186CI", "RF185C", default = "RF680R" },
    points = check.any {},
    tag_fields = check.table {},
    not_found = check.choice { "all", "error", default = "all" },
    tag_errors = check.choice { "result", "success", default = "result" },
    reports = check.boolean { default = true },
    rssi_reports = check.boolean { default = false },
    transacted = check.boolean { default = false },
    lockout = check.number { min = 0, max = 3600, default = 0 },
  },
  commands = Reader.COMMAND_NAMES,
  new = new,
  actions = actions,
}
