-- The other features that a seed switches on beside its script, since faults hide where two meet.
local background = require "rfid.internal.base.background"
local story = require "story"

local Features = {}
Features.__index = Features

local NAMES = { "trace", "status", "journal", "modbus", "transacted" }
local STATUS_SECONDS = 1
local PASSWORD = "1234ABCD"

-- `modbus` and `transacted` are for whoever sets the readers up, who clears what does not fit.
function Features.pick(random)
  local self = setmetatable({}, Features)
  for _, name in ipairs(NAMES) do
    self[name] = random:chance(0.35)
  end
  return self
end

function Features:names()
  local names = {}
  for _, name in ipairs(NAMES) do
    names[#names + 1] = self[name] and name or nil
  end
  return names
end

-- What the server's routes do, without a socket, which would tie line time to real time.
local function ask_for_status()
  local status = require("rfid.json").decode(require("tagloom.status.snapshot").json())
  if not (status and status.readers) then story.fail "the status is not JSON" end
  require("tagloom.status.prometheus").text()
end

function Features:start()
  if self.trace then
    self.trace_file, self.trace_path = require("rfid.core.dry_run").memory_file()
    assert(require("tagloom.trace.record").start(self.trace_path))
  end
  if self.status then
    require("tagloom.status.overview").begin()
    background.every(STATUS_SECONDS, ask_for_status)
  end
  if self.journal then
    require("rfid.internal.state.folder").named = true -- so that it is kept for simulators
    require("rfid.internal.state.journal").start {}
  end
end

function Features:count_in_journal(condition)
  local sql = "SELECT count(*) AS count FROM journal WHERE " .. condition
  return assert(require("rfid.internal.state.database").run { { sql } })[1][1].count
end

function Features:verify()
  if not self.trace then return end
  self.trace_file:seek "set"
  local trace = self.trace_file:read "a"
  if not trace:find " recv " then story.fail "the trace has nothing that was received" end
  if trace:find(PASSWORD, 1, true) then story.fail "the trace has a password in it" end
end

return Features
