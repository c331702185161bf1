---Internal. Finds the reader that a FAMILY+replay:// address means.
local address = require "rfid.internal.device.address"
local families = require "rfid.internal.reader.families"
local files = require "rfid.internal.script.files"
local format = require "rfid.internal.replay.format"
local names = require "rfid.internal.replay.names"
local options = require "rfid.internal.reader.options"
local validate = require "rfid.internal.base.validate"

local replay = {}

---One reader's share of a trace.
---@class rfid.trace.Recording
---@field path string
---@field reader string
---@field family string
---@field began number
---@field is_of_0_1 boolean That release renamed a tag without reading its TID first.
---@field query string Its options.

---@param path string
---@param wanted string It stops at this one.
---@return rfid.trace.Recording[]
local function list_readers(path, wanted)
  local found, is_of_0_1 = {}, format.is_of_0_1(path)
  for entry in format.open(path) do
    if entry.event == "reader" then
      table.insert(found, {
        path = path,
        reader = entry.reader,
        family = families.named_in(entry.rest),
        began = entry.time,
        is_of_0_1 = is_of_0_1,
        query = entry.rest:match "^[^%s?]*%?(%S*)" or "",
      })
      if entry.reader == wanted then break end
    end
  end
  return found
end

---@param name string
---@param parsed rfid.Address
---@return rfid.trace.Recording
local function choose(name, parsed)
  local path, given = files.locate(parsed.replay.path), parsed.replay.reader
  local label, suffix = (given or name):match "^(.-)(~?%d*)$"
  local wanted = names.label_of(label) .. suffix
  local listed, readers = pcall(list_readers, path, wanted)
  if not listed then validate.fail("%s", readers) end
  local fitting, all = {}, {}
  for index, recording in ipairs(readers) do
    all[index] = ("%s (%s)"):format(recording.reader, recording.family)
    if recording.family == parsed.family then
      if recording.reader == wanted then return recording end
      table.insert(fitting, recording)
    end
  end
  if #fitting == 1 and not given then return fitting[1] end
  local problem = given and ('no %s reader "%s"'):format(parsed.family, given)
    or fitting[1] and "several readers, so add ?reader=NAME to the address"
    or ("no %s reader"):format(parsed.family)
  validate.fail("%s has %s; it has %s", path, problem, all[1] and table.concat(all, ", ") or "none")
end

---Adds the recorded options to the address, except those that the script or the address gives.
---@param name string The reader's, in the script.
---@param parsed rfid.Address
---@param family rfid.Family
---@param given any The script's options.
---@return rfid.trace.Recording
function replay.prepare(name, parsed, family, given)
  local recording, schema = choose(name, parsed), options.schema(family)
  local recorded = address.parse_query(recording.query, recording.path)
  for option, value in pairs(recorded) do
    if schema[option] and (type(given) ~= "table" or given[option] == nil) then
      parsed.query[option] = parsed.query[option] or value
    end
  end
  return recording
end

return replay
