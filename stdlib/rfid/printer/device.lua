---Internal. A printer as a script sees it.
local encoding = require "rfid.printer.encoding"
local handles = require "rfid.internal.device.handles"
local journal = require "rfid.internal.state.journal"
local methods = require "rfid.internal.device.methods"
local stream_methods = require "rfid.internal.stream.methods"
local template = require "rfid.printer.template"
local validate = require "rfid.internal.base.validate"

local EVENTS = { "status", "late", "online", "offline" }
local PATH = validate.string { required = true }

---@class rfid.Printer
---@field name string
---@field sim rfid.PrinterSimulator? The stand-in behind it, if there is one.
local Printer = {}

local metatable, checked = stream_methods.class("printer", "rfid.Printer", Printer)

---@param device rfid.StreamDevice
---@param label rfid.LabelText
---@param tag rfid.TagToEncode
---@return fun(): rfid.PrintedLabel?, rfid.Error?
local function journalled_encoding(device, label, tag)
  local entry = { action = "write_id", tag = tag.id, detail = tag.id }
  local function encode()
    local printed, err = device.driver:encode(label, tag)
    entry.message = printed and "printed on the label with TID " .. printed.tid
    return printed, err
  end
  local lock = tag.lock
    and { action = "lock", tag = tag.id, detail = journal.describe_lock(tag.lock) }
  return journal.around(device, entry, lock and journal.around(device, lock, encode) or encode)
end

---Prints one label, and waits for the printer's word on it. It is sent at most once.
---@param path string The template's.
---@param fields table<string, string|number>? A value for each `{{name}}` in it.
---@param tag rfid.TagOptions? What to encode.
---@return rfid.PrintedLabel?, rfid.Error?
function Printer:print(path, fields, tag)
  local device = handles[checked(self, "print")].device
  local session, driver = device.session, device.driver
  validate.value(path, PATH, "print: the template's path")
  tag = tag ~= nil and encoding.check(tag) or nil
  local loaded, note = template.load(path, tag ~= nil)
  if not loaded then return session:fail("failed", "%s", note) end
  session:warn_once("template " .. path, note)
  local label, problem = template.fill(loaded, fields)
  if not label then return session:fail("range", "%s", problem) end
  local encode = tag and journalled_encoding(device, label, tag)
  return device:call("print", function()
    if tag and not device.options.status then
      return device:unsupported "encode with status = false, since the id has to be read back"
    end
    local ready, err = driver:await_ready()
    if not ready then return nil, err end
    if encode then return encode() end
    return driver:print(label)
  end)
end

---Asks the printer how it is.
---@return rfid.PrinterStatus?, rfid.Error?
function Printer:status()
  local device = handles[checked(self, "status")].device
  return device:call("status", function()
    if not device.options.status then return device:unsupported "be asked with status = false" end
    local report, err = device.driver:ask_status()
    return report and device.driver:status(), err
  end)
end

---Calls `fn` as a task of its own for each such event.
---@param event "status"|"late"|"online"|"offline"
---@param fn function
---@return rfid.Printer self
---@overload fun(self, event: "status", fn: fun(status: rfid.PrinterStatus)): rfid.Printer
---@overload fun(self, event: "late", fn: fun(label: rfid.PrintedLabel)): rfid.Printer
---@overload fun(self, event: "online", fn: fun(online: rfid.OnlineEvent)): rfid.Printer
---@overload fun(self, event: "offline", fn: fun(offline: rfid.OfflineEvent)): rfid.Printer
function Printer:on(event, fn)
  return methods.on(checked(self, "on"), EVENTS, event, fn)
end

---It never waits.
---@return rfid.StreamStats
function Printer:stats()
  return stream_methods.stats(checked(self, "stats"))
end

---Lets waiting labels finish, and disconnects.
---@return true
function Printer:close()
  return methods.close(checked(self, "close"))
end

return { methods = Printer, events = EVENTS, metatable = metatable }
