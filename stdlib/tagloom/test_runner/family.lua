---Internal. The child process of `test --family`: lists the promises, or checks one.
local case = require "rfid.test.case"
local child = require "tagloom.dry_run.child"
local handles = require "rfid.internal.device.handles"
local mode = require "rfid.internal.base.mode"
local promises = require "tagloom.test_runner.promises"
local rfid = require "rfid"
local simulators = require "rfid.sim"
local versions = require "rfid.internal.script.versions"

local CONNECT_SECONDS = 10

---@param name string
---@return rfid.Reader
local function open(name)
  local version = versions.new(1, "family")
  versions.live, version.status, version.starting = version, "live", false
  version.scope:advance "live"
  function mode.sim_options()
    return { seed = case.seed }
  end
  local reader = rfid.reader("reader", name .. "+sim://")
  if simulators.find(reader.family).is_stand_in then case.finish(name .. " has no simulator") end
  local is_online = case.await(function()
    return reader:stats().online
  end, CONNECT_SECONDS)
  if not is_online then
    case.finish("it is offline: " .. handles[reader].device.connection.reason)
  end
  return reader
end

---@param reader rfid.Reader
---@param promise tagloom.Promise
---@return string?
local function why_skipped(reader, promise)
  for feature in (promise.needs or ""):gmatch "%S+" do
    if not reader:can(feature) then return "it has no " .. feature end
  end
  return nil
end

---@param number integer Of the promise, or 0 to list them.
return function(number)
  local reader = open(case.file)
  if number == 0 then
    for _, promise in ipairs(promises) do
      child.send("test", promise.name, (why_skipped(reader, promise)))
    end
    return
  end
  promises[number].check(reader, reader.sim)
  local mistake = handles[reader].device.driver.last_mistake
  if mistake then case.finish(mistake) end
end
