---Internal. Loads the script, replaces it when it is saved, and notices when it is finished.
local activity = require "rfid.core.activity"
local background = require "rfid.internal.base.background"
local content = require "rfid.internal.script.content"
local device_hooks = require "rfid.internal.script.device_hooks"
local environment = require "rfid.internal.script.environment"
local log = require "rfid.internal.base.log"
local masking = require "rfid.internal.base.masking"
local observer = require "rfid.internal.base.observer"
local process = require "rfid.core.process"
local shutdown = require "rfid.internal.script.shutdown"
local source = require "rfid.internal.script.source"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local versions = require "rfid.internal.script.versions"

-- How long a replaced version's tasks may run on before they are ended, and how long a new top
-- level may run without sleeping before a warning is logged.
local PATIENCE_SECONDS = 10
-- How long a device's events are held back for a top level that has not yet added handlers.
local STARTING_SECONDS = 30
-- A main loop shows most mistakes only after its first sleep. Until then, an edit is on trial.
local TRIAL_SECONDS = 10

---@class rfid.Script
---@field path string
---@field arguments string[]
---@field watch boolean Reload when a file is saved.
---@field globals table? Further globals.
---@field endless boolean? Keep running when the script has nothing left to do.
---@field on_failure fun(problem: string)? Hears that it did not compile, or its top level failed.
---@field on_file fun(path: string)? Hears of each file that it loads, or looks for.
---@field observer rfid.LoadObserver?
---@field keep fun(version: {sources: rfid.Sources})? Saves a copy of a version that has loaded.
---@field kept_copy (fun(path: string): rfid.Sources?)? To run if the first load fails.

---Hears of each version when its load begins, and when its top level has returned, slept or failed.
---@alias rfid.LoadObserver {loading: fun(number: integer), loaded: fun(number: integer)}

---@class rfid.Supervisor
---@field script rfid.Script
---@field loading rfid.Version?
---@field last_number integer
---@field problem string? Why the newest load failed.
---@field copy rfid.Sources? The last good version, until the first load has succeeded or failed.
---@field good rfid.Sources? The last good version, if the script has a `kept_copy`.
---@field status integer What to exit with if the script now comes to its end.
local Supervisor = {}
Supervisor.__index = Supervisor

function Supervisor:end_if_finished()
  local live = versions.live
  if self.loading and self.loading.saved then return end
  if self.script.endless or live.listening or live.serving then return end
  if device_hooks.has_handlers(live) then return end
  for version in pairs(versions.all) do
    if version ~= live or version.scope:count() > 0 then return end
  end
  shutdown.begin(self.status, true)
end

---Follows a version from going live until nothing is left of it.
---@param version rfid.Version
function Supervisor:follow_version(version)
  while version.status == "live" do
    version.scope:drain()
    background.sleep(0) -- so that a top level's error is known before the status is
    self:end_if_finished()
    if version.scope:count() == 0 then version.changed:wait() end
  end
  version.scope:drain()
  if version.eviction then version.eviction:cancel() end
  versions.forget(version)
  device_hooks.close_unused()
  if versions.live then
    versions.live.scope:allow_extra_memory(false)
    versions.live.changed:raise()
  end
end

---@param version rfid.Version
---@param problem string?
local function tell_outcome(version, problem)
  local on_outcome = version.on_outcome
  version.on_outcome = nil
  if on_outcome then on_outcome(problem) end
end

---@param version rfid.Version
local function retire(version)
  version.status = "retired"
  version.scope:advance "retired"
  version.changed:raise()
  version.eviction = background.after(PATIENCE_SECONDS, function()
    version.scope:advance "evicted"
  end)
end

---Never waits, so every event goes either to the old handlers or to the new.
---@param version rfid.Version
function Supervisor:go_live(version)
  local old = versions.live
  self.loading, self.problem, self.status = nil, version.saved and self.problem, 0
  versions.live, version.status, version.live_since = version, "live", task.now()
  activity.clear_streaks()
  device_hooks.adopt(version)
  versions.tell_observers()
  if old then retire(old) end
  version.scope:advance "live"
  background.spawn(self.follow_version, self, version)
  if old and not version.saved then
    process.watch_only(version.files)
    observer.reload(true)
    log.info("reloaded " .. self.script.path, { version = version.number })
  end
  tell_outcome(version)
end

---@param version rfid.Version
function Supervisor:discard(version)
  if self.loading == version then self.loading = nil end
  version.status, version.on_ready = "discarded", nil
  version.scope:advance "ended"
  tell_outcome(version, "not reloaded: a newer reload has taken its place")
  background.spawn(self.follow_version, self, version)
end

---@param version rfid.Version
---@return function?, string?
function Supervisor:compile(version)
  local script = self.script
  local function note_file(path)
    if script.on_file then script.on_file(path) end
    if not script.watch or tables.index_of(version.files, path) then return end
    table.insert(version.files, path)
    if not process.watch(path) then log.warn("too many files to watch, so not " .. path) end
  end
  local arg = tables.merge(script.arguments, { [0] = script.path })
  local extras = tables.merge(script.globals or {}, { arg = arg })
  version.note_file = note_file
  note_file(script.path)
  local chunk, result =
    source.compile(script.path, environment.new(version.folder, extras, note_file), version)
  if not chunk then return nil, result end
  -- An empty file is a save that failed or is under way, and must not replace a working script.
  if (versions.live or self.copy) and not result:find "%S" then
    return nil, script.path .. " is empty"
  end
  return chunk
end

---The last good version, if that is to run in place of one whose top level has failed.
---@param version rfid.Version
---@return rfid.Sources?
function Supervisor:replacement_for(version)
  if shutdown.begun then return nil end
  if not version.ready_at then return version.on_ready and self.copy end
  local copy, is_newest = version.fallback, version.status == "live" and not self.loading
  local is_on_trial = copy and is_newest and task.uptime() - version.ready_at <= TRIAL_SECONDS
  return is_on_trial and not content.is_within(version.sources, copy) and copy or nil
end

---@param version rfid.Version
---@param problem string
---@param traceback string?
function Supervisor:fail(version, problem, traceback)
  local was_loading, copy = version.on_ready ~= nil, self:replacement_for(version)
  if copy then
    problem = "the last good version runs instead, from its copy on disk: " .. problem
    self.copy, self.good, version.on_ready = nil, copy, nil
    background.spawn(self.script.keep, { sources = copy })
    if version.status == "loading" then self:discard(version) end
    version.scope:advance "ended"
    background.spawn(self.load, self, nil, copy)
  elseif version.status == "loading" and versions.live then
    problem = ("not reloaded, version %d keeps running: %s"):format(versions.live.number, problem)
    observer.reload(false)
    tell_outcome(version, problem)
    self:discard(version)
  elseif was_loading and version.status ~= "retired" then
    shutdown.begin(1)
  elseif version.status == "live" then
    self.status, version.has_failed = 1, true
  end
  log.error(problem, { traceback = traceback })
  if version.number == self.last_number then self.problem = problem end
  if self.script.observer then self.script.observer.loaded(version.number) end
  if self.script.on_failure then self.script.on_failure(problem) end
end

---@param version rfid.Version Its top level has returned or slept.
function Supervisor:keep(version)
  local keep = not version.saved and self.script.keep
  self.copy, version.starting_sources, version.ready_at = nil, #version.sources, task.uptime()
  if keep and self.script.kept_copy then
    version.fallback, self.good = self.good, version.sources
  end
  masking.pin()
  function version.on_source()
    if keep and version.status == "live" then background.spawn(keep, version) end
  end
  version.on_source()
end

---@param on_outcome (fun(problem: string?))?
---@param saved rfid.Sources? To load in place of the files, which have failed.
function Supervisor:load(on_outcome, saved)
  if self.loading then self:discard(self.loading) end
  self.last_number = self.last_number + 1
  local version = versions.new(self.last_number, self.script.path)
  local is_first = versions.live == nil or saved ~= nil
  self.loading, version.on_outcome, version.saved = version, on_outcome, saved
  version.scope:allow_extra_memory(not is_first)
  local listener = self.script.observer
  if listener then listener.loading(version.number) end
  function version.on_ready()
    if version.status == "loading" then self:go_live(version) end
    self:keep(version)
    if listener then listener.loaded(version.number) end
  end
  local compiled, chunk, problem = pcall(self.compile, self, version)
  if not (compiled and chunk) then return self:fail(version, problem or chunk) end

  local top_level = version.scope:start("top_level", function()
    local run = chunk
    chunk = nil -- or this task's watcher would keep the version's globals alive
    run(table.unpack(self.script.arguments))
    version.starting = false
    versions.ready(version)
  end)
  -- With no version to keep serving, there is nothing to wait for.
  if is_first then self:go_live(version) end
  if not task.join(top_level, PATIENCE_SECONDS) and version.status == "loading" then
    log.warn("the new version takes over once its top level returns or calls rfid.sleep")
  end
  task.join(top_level, STARTING_SECONDS - PATIENCE_SECONDS)
  version.starting = false
  if version.status == "live" then device_hooks.adopt(version) end
  versions.tell_observers()
  local _, failure, traceback = task.join(top_level)
  if failure then self:fail(version, failure, traceback) end
end

local supervisor = {}

---For a caller that runs the script without `run`. Each `load` is a further version.
---@param script rfid.Script
---@return rfid.Supervisor
function supervisor.new(script)
  return setmetatable({ script = script, last_number = 0, status = 0 }, Supervisor)
end

---@type rfid.Supervisor?
local running

---Loads the script again, and waits until the new version has taken over or is discarded.
---@return integer? number, string? problem
function supervisor.reload()
  if shutdown.begun then return nil, "not reloaded: the program is stopping" end
  local settled, number, problem = task.signal(), nil, nil
  background.spawn(running.load, running, function(why_not)
    number, problem = not why_not and versions.live.number or nil, why_not
    settled:raise()
  end)
  settled:wait()
  return number, problem
end

---The version that has yet to take over, and why the newest load failed.
---@return integer?, string?
function supervisor.progress()
  if not running then return nil end
  return running.loading and running.loading.number, running.problem
end

---Serves signals, and runs the script if there is one, until the program ends.
---@param script rfid.Script?
function supervisor.run(script)
  local self = script and supervisor.new(script)
  running = self
  if script and script.kept_copy then
    self.copy = script.kept_copy(script.path)
    self.good = self.copy
  end
  if self then background.spawn(self.load, self) end
  while true do
    if process.next_request() == "stop" then
      log.info("stopping")
      shutdown.begin(0)
    elseif self and not shutdown.begun then
      background.spawn(self.load, self)
    end
  end
end

return supervisor
