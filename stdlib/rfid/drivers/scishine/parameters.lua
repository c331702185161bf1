---Internal. A Scishine reader's operating parameters, which it keeps in flash.
local errors = require "rfid.internal.base.errors"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local parameters = {}

local TRIES = 3

---@param min integer
---@param max integer
---@return rfid.Kind
local function range(min, max)
  return validate.integer { min = min, max = max }
end

parameters.SCHEMA = {
  invRspTm = range(-1, 32767),
  invBufTm = range(0, 31),
  invSess = range(0, 3),
  invQMax = range(0, 15),
  invQMin = range(0, 4),
  invQMinTries = range(0, 15),
  invIdleMin = range(0, 255),
  invIdleFract = range(1, 255),
  rfAntMask = range(0, 255),
  rfGain = range(0, 31),
  rfCenter = range(1, 0xFFFFFFFF),
  rfDeviation = range(1, 0xFFFF),
  rfStep = range(1, 0xFFFF),
  beepEnable = range(0, 1),
  linkHoldSec = range(0, 255),
}

---@param name string
---@param err rfid.Error
---@return nil, rfid.Error
local function failure_of(name, err)
  return nil, errors.new(err.reader, err.code, name .. ": " .. errors.cause(err), err)
end

---All that this model has.
---@param line rfid.ScishineLine
---@param session rfid.Session
---@return table<string, integer>?, rfid.Error?
function parameters.get(line, session)
  local values = {}
  for _, name in ipairs(text.sorted_keys(parameters.SCHEMA)) do
    local reply, err = session:try(line.ping, line, line.call, line, "config_get", { name = name })
    if not reply and errors.is_unanswered(err) then return nil, err end
    values[name] = reply and reply.value
  end
  return values
end

---@param line rfid.ScishineLine
---@param values table<string, integer>
---@return {name: string, held: integer}[]?, rfid.Error?
local function differences(line, values)
  local found = {}
  for _, name in ipairs(text.sorted_keys(values)) do
    local reply, err = line:call("config_get", { name = name })
    if not reply then return failure_of(name, err) end
    if reply.value ~= values[name] then table.insert(found, { name = name, held = reply.value }) end
  end
  return found
end

---A reader may ignore a needless config_end, or fail it. It takes a query only if none is open.
---@param line rfid.ScishineLine
---@return boolean
local function takes_a_query(line)
  local reply, err = line:call "tag_inventory_query"
  return reply ~= nil or err.native == line.SSE_FAIL
end

---Ends an open configuration. If the reader does not do so, the link is dropped, and connecting
---again ends the configuration.
---@param line rfid.ScishineLine
---@param session rfid.Session
---@return true?, rfid.Error?
local function leave_configuration(line, session)
  for _ = 1, TRIES do
    if not line.configuring then break end
    line:abandon_configuration()
  end
  line.configuring = line.configuring and not takes_a_query(line)
  if not line.configuring then return true end
  session:drop "it did not end a configuration"
  return session:fail("offline", "it did not end a configuration")
end

---@param line rfid.ScishineLine
---@param values table<string, integer>
---@param changes {name: string}[]
---@return any, rfid.Error?
local function store(line, values, changes)
  local reply, err = line:call "config_begin"
  if not reply then return nil, err end
  for _, change in ipairs(changes) do
    reply, err = line:call("config_set", { name = change.name, value = values[change.name] })
    if not reply then return failure_of(change.name, err) end
  end
  return line:call("config_end", { act = 1 })
end

---Stores those that differ, all or none, and reads them back.
---@param line rfid.ScishineLine
---@param session rfid.Session
---@param values table<string, integer>
---@return true?, rfid.Error?
local function set_once(line, session, values)
  local changes, err = differences(line, values)
  if not changes or #changes == 0 then return changes and true, err end
  local stored, refusal = store(line, values, changes)
  if not stored then return nil, refusal end
  changes, err = differences(line, values)
  if not changes or #changes == 0 then return changes and true, err end
  local name, held = changes[1].name, changes[1].held
  return session:fail("verify_failed", "%s reads back as %d, not %d", name, held, values[name])
end

---Never leaves a configuration open, since the field is off meanwhile. After a lost reply it starts
---afresh, which costs no flash if the values were stored after all.
---@param line rfid.ScishineLine
---@param session rfid.Session
---@param values table<string, integer>
---@return true?, rfid.Error?
function parameters.set(line, session, values)
  local done, err = leave_configuration(line, session)
  if not done then return nil, err end
  for _ = 1, TRIES do
    done, err = set_once(line, session, values)
    if not leave_configuration(line, session) or done or err.code ~= "timeout" then break end
  end
  if done or err.code ~= "timeout" or not line:ping() then return done, err end
  -- The manual lets a reader refuse by silence.
  return session:fail("failed", "it is there, but %s", errors.cause(err))
end

return parameters
