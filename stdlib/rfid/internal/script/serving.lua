---Internal. Ties what a script offers on the `--http` server, its routes and panels, to its life.
local log = require "rfid.internal.base.log"
local mode = require "rfid.internal.base.mode"
local task = require "rfid.core.task"
local versions = require "rfid.internal.script.versions"

local serving = {
  ---The server's address, without a slash at its end. Nil if there is no server.
  ---@type string?
  url = nil,
}

local STARTING_SECONDS = 2
local LOOK_SECONDS = 0.02

local has_warned = false

---Keeps the program running for the running task's version, if there is a server.
---@param what string For the warning if there is none.
---@return rfid.Version
function serving.declare(what)
  local version = versions.current() or versions.live
  version.serving = serving.url ~= nil or mode.name == "test"
  if not (serving.url or mode.is_dry_run() or has_warned) then
    has_warned = true
    log.warn(what .. ' cannot be reached, since that takes "tagloom run --http PORT"')
  end
  return version
end

---The live version, and then the consoles.
---@return rfid.Version[]
function serving.versions()
  local list = { versions.live }
  for console in pairs(versions.consoles) do
    table.insert(list, console)
  end
  return list
end

---What `find` gives. A script that has only just started gets a moment to declare it.
---@param find fun(): any
---@return any
function serving.find(find)
  local deadline = task.uptime() + STARTING_SECONDS
  while true do
    local found, live = find(), versions.live
    local is_starting = not live
      or live.starting and task.now() < live.live_since + STARTING_SECONDS
    if found or not is_starting or task.uptime() >= deadline then return found end
    task.sleep(LOOK_SECONDS)
  end
end

return serving
