---Internal. All the devices of the process, and which version of the script uses which, and how.
local Bus = require "rfid.internal.device.bus"
local hooks = require "rfid.internal.script.device_hooks"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local MAX_READERS = 2000

---What one version wants of one device. It takes effect when that version goes live.
---@class rfid.Declaration
---@field options table
---@field handlers table<string, table> Per event: scope, function, scope, function...
---@field wants_presence boolean?
---@field reader rfid.Reader? The object that it uses.
---@field owned boolean? A console made this device, and does not just borrow it from the script.
---@field with_listeners table? `handlers`, and those that start no scanning or polling.

local devices = {
  ---Before it connects. For `--trace`.
  ---@type fun(device: rfid.Device, address: rfid.Address)?
  on_new_device = nil,
}

---@type rfid.Device[]
local all = {}
local all_closing = false

local function drop_closed()
  for index = #all, 1, -1 do
    if all[index].closed then table.remove(all, index) end
  end
end

---@param device rfid.Device
---@param version rfid.Version?
local function apply(device, version)
  local declaration = version and not device.closing and version.readers[device]
  if device.closed then return end
  -- Without handlers, it would acknowledge reports that nobody has heard.
  if not declaration and device.closing and device.options.transacted then return device:park() end
  if declaration then
    device:set_options(declaration.options)
    if version.starting and not next(declaration.handlers) then return device:park() end
  end
  local wanted = declaration or { handlers = {} }
  for console in pairs(versions.consoles) do
    wanted = console:join(device, wanted)
  end
  device:set_handlers(wanted.handlers, wanted.wants_presence, wanted.with_listeners)
end

---Changes what the running task's version wants of a device.
---@param device rfid.Device
---@param resolved table The options to use if that version has not declared the device.
---@param change fun(declaration: rfid.Declaration, version: rfid.Version)
function devices.update(device, resolved, change)
  local version = versions.current() or versions.live
  local declaration = version.readers[device] or { options = resolved, handlers = {} }
  version.readers[device] = declaration
  change(declaration, version)
  if version.status == "live" then apply(device, versions.live) end
end

---Takes back a handler of that version's. Calls that have begun finish.
---@param device rfid.Device
---@param version rfid.Version
---@param event string
---@param fn function
function devices.remove_handler(device, version, event, fn)
  local handlers = version.readers[device] and version.readers[device].handlers
  local place = handlers and tables.index_of(handlers[event] or {}, fn)
  if not place then return end
  local rest = { table.unpack(handlers[event]) }
  table.remove(rest, place)
  table.remove(rest, place - 1) -- its scope
  handlers[event] = rest[1] and rest or nil
  if version.status ~= "live" then return end
  apply(device, versions.live)
  if versions.live then versions.live.changed:raise() end
end

---@param device rfid.Device
---@param resolved table
function devices.want_presence(device, resolved)
  local declaration = (versions.current() or versions.live).readers[device]
  if declaration and declaration.wants_presence then return end
  devices.update(device, resolved, function(changed)
    changed.wants_presence = true
  end)
end

---@param device rfid.Device
---@param place rfid.Place
---@return boolean
local function on_same_link(device, place)
  return device.family_name == place.address.family and tables.same(device.link, place.link)
end

---@param device rfid.Device
---@return boolean
local function used_by_script(device)
  for version in pairs(versions.all) do
    if version.readers[device] then return true end
  end
  return false
end

---A console may not declare a device that the script uses. That would change the script's options,
---and a second connection could push out the script's.
---@param name string
---@param place rfid.Place
local function check_not_the_scripts(name, place)
  for _, device in ipairs(all) do
    local link = place.link
    local same_place = link.name and link.name == device.link.name and link.port == device.link.port
    local other_node = on_same_link(device, place) and device.node ~= place.node
    if (device.name == name or same_place and not other_node) and used_by_script(device) then
      validate.fail('the script has that reader: use readers["%s"]', device.name)
    end
  end
end

---@param name string
---@param place rfid.Place
---@return rfid.Device?
local function find(name, place)
  local version = versions.current() or versions.live
  if version.is_console then check_not_the_scripts(name, place) end
  for _, device in ipairs(all) do
    if device.name == name and not device.closing then
      if on_same_link(device, place) and device.node == place.node then return device end
      if version.readers[device] then
        validate.fail('there is already a reader "%s", at %s', name, device.shown_address)
      end
    end
  end
  return nil
end

---The bus that a new device joins, if it has an address on one. Raises if that address is taken,
---or if the port is.
---@param name string
---@param place rfid.Place
---@return rfid.Bus?
local function find_bus(name, place)
  local version, link, bus = versions.current() or versions.live, place.link, nil
  for _, device in ipairs(all) do
    local shares = place.node and device.node and link.name and on_same_link(device, place)
    local rival = version.readers[device] and not device.closing
    if shares and rival and device.node == place.node then
      validate.fail('%s: "%s" already has the address %d there', name, device.name, place.node)
    elseif shares then
      bus = device.bus
    elseif rival and link.kind == "serial" and device.link.name == link.name then
      validate.fail(
        '%s: "%s" already uses %s. To share a port, readers need the same family and line settings,'
          .. " and each an address on the bus",
        name,
        device.name,
        link.name
      )
    end
  end
  return bus or place.node and link.name and Bus.new()
end

---Finds or makes the device of that name and place.
---@param name string
---@param place rfid.Place
---@param resolved table Its options.
---@return rfid.Device, rfid.Declaration
function devices.declare(name, place, resolved)
  local device = find(name, place)
  if not device then
    drop_closed()
    if #all >= MAX_READERS then validate.fail("too many readers: the limit is %d", MAX_READERS) end
    place.bus = find_bus(name, place)
    device = place.make(name, place, resolved)
    table.insert(all, device)
    if devices.on_new_device then devices.on_new_device(device, place.address) end
    if all_closing then device:close {} end
  end
  local declared
  devices.update(device, resolved, function(declaration, version)
    declared, declaration.options, declaration.owned = declaration, resolved, version.is_console
    if version.is_console then device:set_options(resolved) end
  end)
  return device, declared
end

---@param version rfid.Version
function hooks.adopt(version)
  for _, device in ipairs(all) do
    apply(device, version)
  end
end

---Follows a change of consoles. A device that is parked keeps its events for the script.
function devices.review_consoles()
  for _, device in ipairs(all) do
    if not device.parked then apply(device, versions.live) end
  end
end

---@param version rfid.Version
---@return boolean
function hooks.has_handlers(version)
  for device, declaration in pairs(version.readers) do
    if not device.closing and (device.serves or next(declaration.handlers)) then return true end
  end
  return false
end

---@param device rfid.Device
function devices.close(device)
  local caller = versions.current()
  if caller and caller.is_console and used_by_script(device) then
    validate.fail("close: the script is using %s", device.name)
  end
  device:close { drain = true }
  apply(device, nil)
  for version in pairs(versions.all) do
    version.readers[device] = nil
  end
  for console in pairs(versions.consoles) do
    console:lose(device)
  end
  if versions.live then versions.live.changed:raise() end
end

---Closes those that no remaining version uses, and no console has made.
function devices.close_unused()
  drop_closed()
  for _, device in ipairs(all) do
    local used = used_by_script(device)
    for console in pairs(versions.consoles) do
      used = used or (console.readers[device] or {}).owned
    end
    if not used then
      device:close { drain = true, let_pulses_finish = true }
      for console in pairs(versions.consoles) do
        console:lose(device)
      end
    end
  end
end

---@param let_pulses_finish boolean
function hooks.close_all(let_pulses_finish)
  all_closing = true
  for _, device in ipairs(all) do
    device:close { let_pulses_finish = let_pulses_finish }
  end
end

---@return boolean
function hooks.all_closed()
  drop_closed()
  return #all == 0
end

hooks.close_unused = devices.close_unused

return devices
