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
---@param device rfid.Device
---@param command string
---@param given any
---@return table
local function prepare(device, command, given)
  local fields = tables.merge(validate.value(given, FIELDS, command .. ": its fields"))
  local confirmed = { permanent = fields.permanent, any_tag = fields.any_tag }
  fields.permanent, fields.any_tag = nil, nil
  local valid, problem = pcall(device.core.check, device.core, command, fields)
  if not valid then validate.fail("%s: %s", command, problem) end
  if device.family.check_native then device.family.check_native(command, fields, confirmed) end
  return tables.deep_copy(fields)
end

---@param device rfid.Device
---@param command string
---@param fields table
---@return table?, rfid.Error?
local function send(device, command, fields)
  local driver, family = device.driver, device.family
  local target = family.aimed_at and family.aimed_at(command, fields)
  if target then
    local there, absence = field.confirm(device, target, true)
    if not there then return nil, absence end
  end
  local reply, err = driver:native(command, fields)
  if reply and family.resets and family.resets(command, fields) then
    device.settings:forget_all()
  end
  local key = reply and family.setting_key and family.setting_key(command, fields)
  if key then
    device.settings:remember(key, function()
      return driver:native(command, fields)
    end)
  end
  return reply, err
end

---Sends it from a task of the runtime, which nothing cancels half-way.
---@param device rfid.Device
---@param command string
---@param fields table
---@return table?, rfid.Error?
local function overtake(device, command, fields)
  local done, reply, err = task.signal(), nil, nil
  task.check_can_wait()
  background.spawn(function()
    if device.closed then
      reply, err = device:offline_error()
    else
      reply, err = device.driver:native(command, fields)
    end
    done:raise()
  end)
  done:wait()
  return reply, err
end

---@param device rfid.Device
---@param command string
---@return fun(fields: table?): table?, rfid.Error?
local function bind(device, command)
  return function(given, misplaced)
    if misplaced ~= nil then validate.fail("write native.%s{...}, with a dot", command) end
    local fields = not device.closing and prepare(device, command, given)
    if fields and (device.family.overtakes or {})[command] and device.connection.online then
      return overtake(device, command, fields)
    end
    local function operation()
      return send(device, command, fields)
    end
    local changes, id = device.family.changes_tag(command, fields or {})
    if not changes then return device:call("native", operation) end
    local entry = { action = "native", detail = command, tag = ID.convert(id) }
    return call_recorded(device, entry, operation)
  end
end

---@param device rfid.Device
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
