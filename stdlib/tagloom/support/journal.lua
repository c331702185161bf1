---Internal. The newest entries of a journal, for a support archive.
local file = require "rfid.internal.state.file"
local json = require "tagloom.display.json"
local masking = require "rfid.internal.base.masking"
local records = require "tagloom.one_shot.records"

local ENTRIES = 2000
local NEWEST = "SELECT * FROM (SELECT * FROM journal ORDER BY id DESC LIMIT ?) ORDER BY id"

---@param folder string A state folder.
---@return string? lines A JSON object each.
---@return string? problem
return function(folder)
  local path = folder .. "/" .. file.NAME
  local exists <close>, why_not = io.open(path)
  if not exists then return nil, why_not end
  local connection, problem = file.inspect(path)
  if not connection then return nil, problem end
  local results, cause = connection:run { { NEWEST, ENTRIES } }
  file.close(connection)
  if not results then return nil, cause end
  local lines = {}
  for index, entry in ipairs(results[1]) do
    entry.time, entry.ended = records.utc(entry.time), entry.ended and records.utc(entry.ended)
    entry.message = entry.message and masking.apply(entry.message)
    lines[index] = json(entry) .. "\n"
  end
  return table.concat(lines)
end
