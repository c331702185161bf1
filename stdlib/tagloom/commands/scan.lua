---Internal. `tagloom scan`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "List the tags that a reader sees",
  usage = "ADDRESS [OPTIONS]",
  examples = {
    "tagloom scan FAMILY://192.0.2.10",
    'tagloom scan "FAMILY:///dev/ttyUSB0?baud=9600" --watch',
    "tagloom scan FAMILY://192.0.2.10 --csv --reads > door.csv",
  },
  options = {
    options.flag("watch", "Keep showing what comes and goes, until Ctrl-C"),
    options.flag("json", "Print a JSON object per line"),
    options.flag("csv", "Print CSV"),
    options.flag("reads", "With --csv: a row for every single read, until Ctrl-C or --duration"),
    options.number("duration", "SECONDS", 0, 86400, "How long to look (default 1)"),
    options.TRACE,
  },
  required_operand = "the reader's address",
  max_operands = 1,
  quiet = true,
}
if ... == "declaration only" then return command end

local epc = require "rfid.epc"
local facts = require "tagloom.one_shot.facts"
local handles = require "rfid.internal.device.handles"
local pace = require "rfid.internal.base.pace"
local records = require "tagloom.one_shot.records"
local rfid = require "rfid"
local tables = require "rfid.internal.base.tables"
local tags = require "tagloom.display.tags"
local tool = require "tagloom.one_shot.tool"
local watch = require "tagloom.display.watch"

local COLUMNS =
  { "time", "id", "point", "antenna", "rssi", "signal", "reads", "tid", "uri", "text" }

local READ_COLUMNS = { "time", "id", "point", "antenna", "rssi", "phase", "channel" }

---@param tag rfid.Tag
---@param event string?
---@return table
local function record_of(tag, event)
  local decoded = epc.decode(tag) or {}
  local time = records.utc(tag.time)
  local record = tables.merge(tag, { event = event, time = time, uri = decoded.uri })
  record.text = decoded.text or tags.ascii(tag)
  record.reader, record.data = nil, tag.data and rfid.hex(tag.data)
  return record
end

---@param form "json"|"csv"|nil
---@param with_events boolean?
---@return fun(tag: rfid.Tag, event: string?)
local function printer(form, with_events)
  local show = form
    and records.printer(form, with_events and { "event", table.unpack(COLUMNS) } or COLUMNS)
  return function(tag, event)
    if show then return show(record_of(tag, event)) end
    records.print(("%s %s %s at %s"):format(records.utc(tag.time), event, tags.whereabouts(tag)))
  end
end

---@param request table
---@param form "json"|"csv"|nil
local function follow(request, form)
  local reader = rfid.reader("reader", request.operands[1])
  if not form and tool.screen.terminal then
    handles[reader].device.connection.quiet = true
    return watch(reader, tool.screen, function(frame)
      io.stdout:write(frame):flush()
    end)
  end
  local show = printer(form, true)
  for _, event in ipairs { "arrive", "depart" } do
    reader:on(event, function(tag)
      show(tag, event)
    end)
  end
  rfid.sleep(math.huge)
end

---@param request table
---@return true?, rfid.Error?
local function record_reads(request)
  local reader, err = tool.connect(request.operands[1])
  if not reader then return nil, err end
  handles[reader].device.connection.quiet = false -- an outage is a gap in the recording
  local show = records.printer("csv", READ_COLUMNS)
  reader:on("read", function(tag)
    show(tables.merge(tag, { time = ("%.6f"):format(tag.time) }))
  end)
  rfid.sleep(request.duration or math.huge)
  return true
end

---@param request table
---@return true?, rfid.Error?
local function scan(request)
  local form, duration = tool.one_of(request, "json", "csv"), request.duration or 1
  if tool.one_of(request, "watch", "reads") == "reads" then
    if form ~= "csv" then error("--reads needs --csv", 0) end
    return record_reads(request)
  end
  if tool.one_of(request, "watch", "duration") == "watch" then return follow(request, form) end
  local reader, err = tool.connect(request.operands[1])
  if not reader then return nil, err end
  local seen, failure = reader:inventory { duration = duration, weak = true }
  if not seen then return nil, failure end
  local found, show = {}, printer(form)
  for _, tag in ipairs(seen) do
    if not tag.weak then table.insert(found, tag) end
  end
  for _, tag in ipairs(form and found or {}) do
    show(tag)
    pace(8)
  end
  if found[1] and not form then print(tool.screen:tags(found)) end
  if #found < #seen then
    tool.remark(("%s left out as too weak."):format(tags.counted(#seen - #found)))
  end
  if found[1] then return true end
  tool.remark(("No tag in %g s. What is known:"):format(duration))
  tool.remark_facts(facts.of_empty_scan(reader))
  if reader.sim then tool.remark 'This simulator has no tags. "tagloom sim" runs one that has.' end
  return true
end

command.run = tool.command("scan", scan)

return command
