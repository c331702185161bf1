---EPCIS 2.0 events and documents, as tables to send as JSON.
local cbv = require "rfid.epcis.cbv"
local epc = require "rfid.epc"
local errors = require "rfid.internal.base.errors"
local iso = require "rfid.epc.iso"
local new_uuid = require "rfid.internal.plant.uuid"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local epcis = {}

---A tag, its id, or a URI.
---@alias rfid.EpcisThing rfid.Tag|string

---@class rfid.EpcisOptions
---@field action "OBSERVE"|"ADD"|"DELETE"|nil
---@field biz_step string? A word of the Core Business Vocabulary, or a URI.
---@field disposition string? Likewise.
---@field read_point string? A URI.
---@field biz_location string? A URI.
---@field biz_transactions table<string, string>? URIs by their type, such as `po`.
---@field time number? Unix seconds. By default, when the last of the tags was read.
---@field id string? A URI. By default, a new UUID.

local CONTEXT = "https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"
local MAX_ITEMS = 10000
local YEAR_9999 = 253370764800

---@param value any
---@return boolean
local function is_uri(value)
  local rest = type(value) == "string" and value:match "^%a[%w+.-]*:(.+)$"
  if not rest then return false end
  local authority = rest:match "^//([^/?#]*)" or ""
  return authority:gsub("^[^@]*@", ""):find "^[^:@]*:?%d*$" ~= nil
    and not rest:gsub("%%%x%x", ""):gsub("#", "", 1):find "[^%w._~:/?@!$&'()*+,;=-]"
end

local URI = validate.kind(nil, "a URI, such as urn:epc:id:sgln:0614141.00777.0", function(value)
  return is_uri(value) and value or nil
end)

---An option that takes a word of one vocabulary, or a URI of the site's own. A standard word that
---is given as its URN becomes the bare word, as EPCIS wants it in JSON.
---@param vocabulary string
---@return rfid.Kind
local function word_of(vocabulary)
  return validate.kind(nil, "a string", function(value, name)
    if type(value) ~= "string" then return nil end
    local word = value:gsub("^urn:epcglobal:cbv:" .. vocabulary .. ":", "")
    if tables.index_of(cbv[vocabulary], word) then return word end
    local is_reserved = value:find "^urn:epcglobal:cbv" or value:find "^https?://ns%.gs1%.org/cbv/"
    if is_uri(value) and not is_reserved then return value end
    validate.fail("%s: %s", name, text.unknown("word", word, cbv[vocabulary]))
  end)
end

local TRANSACTIONS = validate.kind(nil, "a table, as in { po = URI }", function(given, name)
  if type(given) ~= "table" or given[1] then return nil end
  local list = {}
  for index, kind in ipairs(text.sorted_keys(given)) do
    list[index] = {
      type = validate.value(kind, word_of "btt", name),
      bizTransaction = validate.value(given[kind], URI, ("%s: %s"):format(name, kind)),
    }
  end
  return list
end)

local OPTIONS = {
  action = validate.choice { "OBSERVE", "ADD", "DELETE" },
  biz_step = word_of "bizstep",
  disposition = word_of "disp",
  read_point = URI,
  biz_location = URI,
  biz_transactions = TRANSACTIONS,
  time = validate.seconds { max = YEAR_9999 },
  id = URI,
}

---The URI of a tag's id. An id that is not a GS1 EPC gets the Tag Data Standard's raw form.
---@param id string Hex.
---@param pc integer?
---@return string
local function uri_of(id, pc)
  local decoded = epc.decode(id, pc)
  if decoded and decoded.uri then return decoded.uri end
  local afi = pc and pc & iso.PC_BIT ~= 0 and (".x%02X"):format(pc & 0xFF) or ""
  return ("urn:epc:raw:%d%s.x%s"):format(4 * #id, afi, id)
end

local ID = validate.id()

---Converts a tag, an id or a URI to `{ uri, time }`. A tag that has no id gets no `uri`.
local THING = validate.kind({ required = true }, "a tag, an id or a URI", function(value)
  local tag = type(value) == "table" and value or { id = value }
  if tag == value and tag.id == "" then return {} end
  local id = ID.convert(tag.id)
  if not id and is_uri(value) and not value:find "^urn:epc:tag:" then return { uri = value } end
  return id and { uri = uri_of(id, tag.pc), time = tag.time }
end)

---@param value any One, or a list.
---@param field string A field that a single item has, which tells it from a list.
---@param kind rfid.Kind
---@param name string
---@return any[]
local function one_or_more(value, field, kind, name)
  if type(value) == "table" and value[field] then value = { value } end
  return validate.value(value, validate.list { of = kind, max = MAX_ITEMS, required = true }, name)
end

---@param given any
---@param name string
---@param left_out string? A URI.
---@return string[] uris Each once.
---@return number? time Of the last read.
local function uris_of(given, name, left_out)
  local uris, seen, time = {}, { [left_out or ""] = true }, nil
  local things = one_or_more(given, "id", THING, name)
  for _, thing in ipairs(things) do
    if thing.uri and not seen[thing.uri] then
      uris[#uris + 1], seen[thing.uri] = thing.uri, true
    end
    time = thing.time and math.max(thing.time, time or 0) or time
  end
  return uris, time
end

---@param seconds number
---@return string
local function timestamp(seconds)
  local milliseconds = math.floor(seconds * 1000 + 0.5)
  return os.date("!%Y-%m-%dT%H:%M:%S", milliseconds // 1000)
    .. (".%03dZ"):format(milliseconds % 1000)
end

---@param event table The fields that are special to its type. The common ones are added.
---@param options table Checked.
---@param read_time number?
---@return table event
local function complete(event, options, read_time)
  local time = options.time or read_time or task.now()
  event["@context"] = { CONTEXT }
  event.eventID = options.id or "urn:uuid:" .. new_uuid()
  event.eventTime = timestamp(time)
  event.eventTimeZoneOffset = os.date("%z", math.floor(time)):gsub("%d%d$", ":%0")
  event.bizStep, event.disposition = options.biz_step, options.disposition
  event.readPoint = options.read_point and { id = options.read_point }
  event.bizLocation = options.biz_location and { id = options.biz_location }
  event.bizTransactionList = options.biz_transactions
  return event
end

---An event that says these tags were seen. With `action`, it says they were added or deleted.
---@param tags rfid.EpcisThing|rfid.EpcisThing[]
---@param options rfid.EpcisOptions?
---@return table? event, rfid.Error? err `no_tag` if there are none.
function epcis.object_event(tags, options)
  local uris, time = uris_of(tags, "epcis.object_event: tags")
  options = validate.options(options, OPTIONS, "epcis.object_event")
  if not uris[1] then return nil, errors.new(nil, "no_tag", "an object event needs a tag") end
  local event = { type = "ObjectEvent", action = options.action or "OBSERVE", epcList = uris }
  return complete(event, options, time)
end

---Says that the children were packed into the parent, or with `action`, seen in it or taken out.
---@param parent rfid.EpcisThing
---@param children rfid.EpcisThing|rfid.EpcisThing[] The parent is left out, if it is among them.
---@param options rfid.EpcisOptions?
---@return table? event, rfid.Error? err `no_tag` if there are none, unless the action is DELETE.
function epcis.aggregation_event(parent, children, options)
  parent = validate.value(parent, THING, "epcis.aggregation_event: the parent")
  local uris, time = uris_of(children, "epcis.aggregation_event: children", parent.uri)
  options = validate.options(options, OPTIONS, "epcis.aggregation_event")
  local action = options.action or "ADD"
  if not parent.uri or not uris[1] and action ~= "DELETE" then
    return nil, errors.new(nil, "no_tag", "an aggregation event needs a parent and a child")
  end
  local event = { type = "AggregationEvent", action = action, parentID = parent.uri }
  event.childEPCs = uris
  return complete(event, options, time)
end

local EVENT = validate.kind({ required = true }, "an event", function(value)
  if type(value) ~= "table" or not (value.type and value.eventTime) then return nil end
  local event = tables.merge(value)
  if tables.same(event["@context"], { CONTEXT }) then event["@context"] = nil end
  return event
end)

---Wraps events in the document that a repository's capture interface takes.
---@param events table One, or a list.
---@return table document
function epcis.document(events)
  events = one_or_more(events, "type", EVENT, "epcis.document: events")
  return {
    ["@context"] = { CONTEXT },
    type = "EPCISDocument",
    schemaVersion = "2.0",
    creationDate = timestamp(task.now()),
    epcisBody = { eventList = events },
  }
end

return epcis
