---Internal. Starts `--trace`, and writes a line there for each device. A reader's bytes are
---recorded in C.
local core = require "rfid.core.trace"
local devices = require "rfid.internal.device.registry"
local names = require "rfid.internal.replay.names"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local record = {}

---The options that have a single value other than their default, and are no secret.
---@param device rfid.Device
---@return string
local function query_of(device)
  local schema, parts = device.schema, {}
  for _, name in ipairs(text.sorted_keys(schema)) do
    local value, kind = device.options[name], schema[name]
    local is_plain = value ~= nil and type(value) ~= "table"
    if is_plain and value ~= kind.default and not kind.secret then
      table.insert(parts, name .. "=" .. names.escaped(value, ":"))
    end
  end
  return parts[1] and "?" .. table.concat(parts, "&") or ""
end

---Traces every device that is made from now on.
---@param path string
---@return true?, string?
function record.start(path)
  local began = os.date("!%Y-%m-%d %H:%M:%S", math.floor(task.now()))
  local heading = ("# Recorded by Tagloom %s from %s UTC.\n"):format(core.version, began)
    .. "# Where a line says masked, a numbered stand-in such as 2A2A0001 replaces a password.\n"
  local recording, problem = core.open(path, heading)
  if not recording then return not problem or nil, problem end
  local uses = {}
  function devices.on_new_device(device, address)
    local label = names.label_of(device.name)
    uses[label] = (uses[label] or 0) + 1
    label = uses[label] > 1 and label .. "~" .. uses[label] or label
    local remark = device.sim and " # simulated" or ""
    core.line(
      label,
      "reader",
      names.escaped(address.shown:match "^[^?]*", ":/+%[%]%%") .. query_of(device) .. remark
    )
    device.core:trace(label)
  end
  return true
end

function record.stop()
  devices.on_new_device = nil
  core.close()
end

return record
