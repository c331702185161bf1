---Internal. The list of `trigger.allow`.
local pace = require "rfid.internal.base.pace"
local rules = require "rfid.station.rules"
local tables = require "rfid.internal.base.tables"
local tag_list = require "rfid.station.tag_list"

local SPEC = {
  columns = tables.merge(tag_list.COLUMNS, { name = "text" }),
  order = { "id", "gtin", "name" },
}

---@param path string
---@param options rfid.ListOptions
---@return rfid.RuleIndex?, rfid.Error?
local function load(path, options)
  local tags, err = tag_list.open(path, SPEC, options)
  if not tags then return nil, err end
  local rows, failure = tags:rows { "name" }
  if not rows then return nil, failure end
  local index = rules.index()
  for _, row in ipairs(rows) do
    index:add(row)
    pace()
  end
  return index
end

---@param path string
---@param options any
---@return rfid.LiveFile
return function(path, options)
  return tag_list.follow("allow list", path, tag_list.options(options, SPEC, "trigger.allow"), load)
end
