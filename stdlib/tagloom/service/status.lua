---Internal. How the script and its readers are doing, as plain data and as one line.
local printable = require "rfid.internal.base.printable"
local supervisor = require "rfid.internal.script.supervisor"
local versions = require "rfid.internal.script.versions"

local status = {}

local MAX_REASONS = 3
local MAX_PART_BYTES = 300

---@class rfid.Status
---@field script string? The file's name. Nil until it has compiled.
---@field version integer? Which load of it is serving.
---@field loading integer? The version that has yet to take over.
---@field problem string? Why the newest load failed.
---@field readers {name: string, online: boolean, reason: string?}[] The script's, by name.

---@return rfid.Status
function status.gather()
  local live, readers = versions.live or {}, {}
  for _, device in ipairs(versions.live_devices()) do
    local online = device.connection.online
    local reason = not online and device.connection.reason or nil
    table.insert(readers, { name = device.name, online = online, reason = reason })
  end
  local loading, problem = supervisor.progress()
  return {
    script = live.name,
    version = live.number,
    loading = loading,
    problem = problem,
    readers = readers,
  }
end

---@param part string
---@return string
local function shortened(part)
  part = printable(part:match "[^\n]*")
  if #part <= MAX_PART_BYTES then return part end
  return part:sub(1, utf8.offset(part, 0, MAX_PART_BYTES) - 1) .. "..."
end

---Valid UTF-8 without control characters, and short enough for a datagram to systemd.
---@param facts rfid.Status
---@return string
function status.line(facts)
  local offline = {}
  for _, reader in ipairs(facts.readers) do
    offline[#offline + 1] = reader.reason and ("%s: %s"):format(reader.name, reader.reason)
  end
  local parts = { facts.script and ("%s version %d"):format(facts.script, facts.version) }
  parts[#parts + 1] = facts.loading and ("loading version %d"):format(facts.loading)
  parts[#parts + 1] = facts.problem
  table.insert(parts, ("%d of %d readers online"):format(#facts.readers - #offline, #facts.readers))
  table.move(offline, 1, math.min(#offline, MAX_REASONS), #parts + 1, parts)
  if #offline > MAX_REASONS then
    table.insert(parts, ("and %d more"):format(#offline - MAX_REASONS))
  end
  for index, part in ipairs(parts) do
    parts[index] = shortened(part)
  end
  return table.concat(parts, "; ")
end

return status
