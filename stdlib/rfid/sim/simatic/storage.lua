-- Internal. What a SIMATIC device keeps through a restart (configuration, network settings and
-- logbook), and the commands that change or reset it.

local arguments = require "rfid.sim.simatic.arguments"
local settings = require "rfid.sim.simatic.settings"
local xml = require "rfid.sim.simatic.xml"

local MAX_LOG_ENTRIES = 1000
local CONFIGURATION_LOADED = 500051
local RESTART_SECONDS = 1
local LOG_HEADLINE = "Date_Time;Type;Entry;Command_Type;Readpoint;Call_Param;Return;EPCID_UID\n"
local ADDRESSES = { "iPAddress", "subNetMask", "gateway" }

local storage = {}

-- FNV-1a: any figure will do that changes with the text.
local function fingerprint(data)
  local hash = 0x811C9DC5
  for position = 1, #data do
    hash = (hash ~ data:byte(position)) * 0x01000193 & 0xFFFFFFFF
  end
  return ("%08X"):format(hash)
end

local function store_configuration(reader, data)
  reader.configuration = { data = data, id = fingerprint(data) }
end

local function default_configuration(reader)
  local parts = { xml.value("model", reader.options.model) }
  for _, point in ipairs(reader.points) do
    parts[#parts + 1] = xml.value("readPoint", point.name)
  end
  return xml.element("configuration", table.concat(parts))
end

---Loads a configuration, which ends the triggers.
---@param reader rfid.sim.simatic.Reader
---@param data string
function storage.activate(reader, data)
  store_configuration(reader, data)
  settings.reset(reader)
  for _, point in ipairs(reader.read_points) do
    point:trigger "Stop"
  end
  reader:alarm(CONFIGURATION_LOADED, "Configuration successfully loaded")
  reader:field_changed()
end

---Replaces the logbook. New entries are added after the text.
---@param reader rfid.sim.simatic.Reader
---@param content string
function storage.set_logbook(reader, content)
  reader.logbook = { start = content }
end

---@param reader rfid.sim.simatic.Reader
function storage.reset_to_factory(reader)
  store_configuration(reader, default_configuration(reader))
  storage.set_logbook(reader, LOG_HEADLINE)
  reader.network = {
    iPAddress = "192.168.0.254",
    subNetMask = "255.255.255.0",
    gateway = "192.168.0.1",
    dHCPEnable = "False",
  }
end

---@param reader rfid.sim.simatic.Reader
---@param message string
function storage.log_error(reader, message)
  local time = reader:time()
  local entry = ("%s;ERRORS;%s;;;;;"):format(time, (message:gsub("[;%c]", " ")))
  table.insert(reader.logbook, entry .. "\n")
  if #reader.logbook > MAX_LOG_ENTRIES then table.remove(reader.logbook, 1) end
  if reader.model.kind == "module" then
    reader:event(
      "ler",
      xml.element("log", xml.value("logEntry", entry) .. xml.value("utcTime", time))
    )
  end
end

local function configuration_id(reader)
  return xml.value("configID", reader.configuration.id)
end

local function get_configuration(reader)
  local data = xml.cdata("configData", reader.configuration.data)
  return xml.element("returnValue", configuration_id(reader) .. data)
end

local function ip_address(node, name)
  local address = arguments.optional(node, name)
  if not address then return nil end
  local octets, value = { address:match "^(%d+)%.(%d+)%.(%d+)%.(%d+)$" }, 0
  arguments.formed(octets[1], name)
  for _, octet in ipairs(octets) do
    arguments.valid(tonumber(octet) <= 255, name)
    value = value << 8 | tonumber(octet)
  end
  return arguments.valid(value >= 0x01000001 and value <= 0xFFFFFFFE and address, name)
end

local function reset_command(since, types)
  local function run(reader, call)
    local kind = arguments.choice(call.node, "resetType", types, "Reboot")
    if kind == "Defcfg" then return storage.activate(reader, default_configuration(reader)) end
    if kind == "Reset2Factory" then storage.reset_to_factory(reader) end
    call.afterwards = function()
      reader.machine:reboot(RESTART_SECONDS)
    end
  end
  return { since = since, overtakes = true, run = run }
end

---@type table<string, rfid.sim.simatic.Command>
local commands = {
  getConfiguration = { run = get_configuration },
  getActiveConfiguration = { run = get_configuration },
  resetReader = reset_command(nil, { "Reboot", "Reset2Factory", "Defcfg" }),
  resetDevice = reset_command("V3.0", { "Reboot", "Reset2Factory" }),
}
storage.commands = commands

commands.setConfiguration = {
  run = function(reader, call)
    arguments.text(call.node, "configData")
    storage.activate(
      reader,
      arguments.formed(xml.child(call.node, "configData").cdata, "configData")
    )
    return xml.element("returnValue", configuration_id(reader))
  end,
}

commands.getConfigVersion = {
  run = function(reader)
    return xml.element("returnValue", configuration_id(reader))
  end,
}

-- On success the reader sends no reply, and closes the connection.
commands.setIPConfig = {
  replies_itself = true,
  run = function(reader, call)
    local old = reader.network
    local dhcp = arguments.choice(call.node, "dHCPEnable", { "True", "False" }, old.dHCPEnable)
    local new = { dHCPEnable = dhcp }
    for _, name in ipairs(ADDRESSES) do
      new[name] = dhcp == "False" and ip_address(call.node, name) or old[name]
    end
    reader.network = new
    reader:hang_up()
  end,
}

commands.getIPConfig = {
  since = "V2.1",
  run = function(reader)
    local content = ""
    for _, name in ipairs(ADDRESSES) do
      content = content .. xml.value(name, reader.network[name])
    end
    content = content .. xml.value("dHCPEnable", reader.network.dHCPEnable)
    -- Editions of the manual differ on this wrapper, so the models do too.
    return reader.model.later_generation and xml.element("returnValue", content) or content
  end,
}

commands.getLogfile = {
  run = function(reader, call)
    local types = { "Logbook", "Diagnosis", "Headline", "ServiceLog" }
    local kind = arguments.choice(call.node, "logType", types, "Logbook")
    local data = kind == "Headline" and LOG_HEADLINE or ""
    if kind == "Logbook" or kind == "Diagnosis" then
      data = reader.logbook.start .. table.concat(reader.logbook)
    end
    return xml.element("returnValue", xml.cdata("logData", data))
  end,
}

commands.resetLogfile = {
  run = function(reader, call)
    local types = { "Logbook", "Diagnosis", "ServiceLog" }
    local kind = arguments.choice(call.node, "logType", types, "Logbook")
    if kind ~= "ServiceLog" then storage.set_logbook(reader, LOG_HEADLINE) end
  end,
}

return storage
