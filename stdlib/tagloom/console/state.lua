---Internal. Sets up the state folder and the journal for `tagloom repl` and `tagloom write`.
local folder = require "rfid.internal.state.folder"
local handles = require "rfid.internal.device.handles"
local journal = require "rfid.internal.state.journal"
local log = require "rfid.internal.base.log"
local mode = require "rfid.internal.base.mode"

local state = {}

-- The most that the options allow.
local LONGEST_RETENTION = { entries = 100000000, days = 36500 }

---Chooses the folder and starts the journal. A folder from `--state-dir` is locked at once. Any
---other is locked at its first use, so that a second console works as long as it needs no state.
---@param request table
---@return true?, string?
function state.prepare(request)
  folder.choose_for_console(request["state-dir"])
  -- A named folder may be that of a script which keeps its journal for longer than the default.
  journal.start(request, folder.named and LONGEST_RETENTION or nil)
  if request["state-dir"] then return folder.claim() end
  return true
end

---Keeps the store in memory while all readers so far are simulated, so that trying things out
---spends no real serial numbers. As under `run`, a named folder is used with any reader.
function state.follow_readers()
  if folder.named then return end
  local has_real_reader = false
  function mode.on_reader(reader)
    if has_real_reader or not reader.family then return end -- a Modbus device has no family
    local device = handles[reader].device
    has_real_reader = not (device.sim or device.player)
    if has_real_reader and folder.memory_store == "used" then
      local warning = "%s is a real reader, so the store is on disk from now on, without what was"
        .. " stored in memory: put no number that it gave so far on a real tag"
      log.warn(warning:format(reader.name), { path = folder.path })
    end
    folder.memory_store = not has_real_reader and (folder.memory_store or "unused") or nil
  end
end

return state
