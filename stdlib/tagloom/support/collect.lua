---Internal. In a running script: the files that it has for a support archive, with secrets masked.
local core_log = require "rfid.core.log"
local describe_system = require "tagloom.support.system"
local folder = require "rfid.internal.state.folder"
local folders = require "rfid.core.folder"
local masking = require "rfid.internal.base.masking"
local overview = require "tagloom.status.overview"
local pace = require "rfid.internal.base.pace"
local prometheus = require "tagloom.status.prometheus"
local record = require "tagloom.trace.record"
local snapshot = require "tagloom.status.snapshot"
local versions = require "rfid.internal.script.versions"

---@param content string
---@param mask fun(line: string): string
---@return string
local function by_line(content, mask)
  local lines = {}
  for line, ending in content:gmatch "([^\n]*)(\n?)" do
    table.insert(lines, mask(line) .. ending)
    pace(8)
  end
  return table.concat(lines)
end

---@param write fun(name: string, bytes: string)
local function add_script(write)
  local live = versions.live or { sources = {} }
  for number, path in ipairs(live.sources) do
    local name = path:match("[^/]*$"):gsub("[^%w._-]", "_"):sub(-60)
    write(("script/%d-%s"):format(number, name), by_line(live.sources[path], masking.apply))
  end
end

---@param with_script boolean
---@param write fun(name: string, bytes: string) Adds to a file. It may wait.
return function(with_script, write)
  write("versions.txt", describe_system())
  write("status.json", masking.in_strings(snapshot.json()))
  write("metrics.txt", masking.in_strings(prometheus.text()))
  write("log.txt", by_line(core_log.recent(), overview.masked))
  record.read_recorder(function(lines)
    write("traffic.trace", lines)
  end)
  write("state-folder.txt", folder.path and (folders.resolve(folder.path) or folder.path) or "")
  if with_script then add_script(write) end
end
