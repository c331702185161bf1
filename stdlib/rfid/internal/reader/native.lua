---Internal. `reader.native`: every command of a family's manual, made from the codec's table.
local background = require "rfid.internal.base.background"
local call_recorded = require "rfid.internal.reader.change_record"
local core = require "rfid.core.reader"
local field = require "rfid.internal.reader.field"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local native = {}

local ID = validate.id()
local FIELDS = validate.table { default = {} }

---Splits off the script's confirmations, which are not for the reader, and checks the rest.
---@param device rfid.ReaderDevice
---@param command string
---@param given any
---@return table fields, rfid.NativeEffects
local function prepare(device, command, given)
  local fields = tables.merge(validate.value(given, FIELDS, command .. ": its fields"))
  local confirmed = { permanent = fields.permanent, any_tag = fields.any_tag }
  fields.permanent, fields.any_tag = nil, nil
  local valid, problem = pcall(device.core.check, device.core, command, fields)
  if not valid then validate.fail("%s: %s", command, problem) end
  fields = tables.deep_copy(fields)
  return fields, device.driver.native.describe(command, fields, confirmed)
end

---@param device rfid.ReaderDevice
---@param command string
---@param fields table
---@param effects rfid.NativeEffects
---@return table?, rfid.Error?
local function send(device, command, fields, effects)
  local driver = device.driver
  if effects.target then
    local there, absence = field.confirm(device, effects.target, true)
    if not there then return nil, absence end
  end
  local reply, err = driver.native.send(driver, command, fields)
  if reply and effects.resets then device.settings:forget_all() end
  if reply and effects.setting then
    device.settings:remember(effects.setting, function()
      return driver.native.send(driver, command, fields)
    end)
  end
  return reply, err
end

---Sends it from a task of the runtime, which nothing cancels half-way.
---@param device rfid.ReaderDevice
---@param command string
---@param fields table
---@return table?, rfid.Error?
local function send_without_queueing(device, command, fields)
  local done, reply, err = task.signal(), nil, nil
  task.check_can_wait()
  background.spawn(function()
    if device.closed then
      reply, err = device:offline_error()
    else
      reply, err = device.driver.native.send(device.driver, command, fields)
    end
    done:raise()
  end)
  done:wait()
  return reply, err
end

---@param device rfid.ReaderDevice
---@param command string
---@return fun(fields: table?): table?, rfid.Error?
local function bind(device, command)
  return function(given, misplaced)
    if misplaced ~= nil then validate.fail("write native.%s{...}, with a dot", command) end
    if not device.driver.native then return device:unsupported "send native commands" end
    local fields, effects = nil, {}
    if not device.closing then
      fields, effects = prepare(device, command, given)
    end
    if effects.urgent and device.connection.online then
      return send_without_queueing(device, command, fields)
    end
    local function operation()
      return send(device, command, fields, effects)
    end
    if not effects.changes_tag then return device:call("native", operation) end
    local entry = { action = "native", detail = command, tag = ID.convert(effects.tag) }
    return call_recorded(device, entry, operation)
  end
end

---@param device rfid.ReaderDevice
---@return table<string, fun(fields: table?): table?, rfid.Error?>
function native.new(device)
  local function all()
    local commands = {}
    for _, command in ipairs(core.commands(device.family_name)) do
      commands[command] = bind(device, command)
    end
    return commands
  end
  return setmetatable({}, {
    __index = function(self, command)
      local names = core.commands(device.family_name)
      if not tables.index_of(names, command) then
        validate.fail("%s", text.unknown(device.family_name .. " command", command, names))
      end
      self[command] = bind(device, command)
      return self[command]
    end,
    __pairs = function()
      return next, all()
    end,
  })
end

return native
