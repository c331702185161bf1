-- Internal. Makes the object that scripts see as `reader.sim`, or as the global `sim` of a
-- scenario.

local Faults = require "rfid.sim.core.faults"
local Path = require "rfid.sim.core.path"
local background = require "rfid.internal.base.background"
local radio_options = require "rfid.sim.core.radio_options"
local signal = require "rfid.sim.core.signal"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local DEFAULT_RSSI_DBM = -55
local DEFAULT_DOWNTIME_SECONDS = 1
local PLACINGS = { "rssi", "distance", "at", "path" }

local ID = validate.id { required = true }
local TEXT = validate.string { required = true }
local SWITCH = validate.boolean { required = true }
local SAMPLE_NUMBER = validate.integer { min = 1, max = 0xFFFFFFFF, required = true }
local DOWNTIME = validate.number { min = 0, max = 86400 }

-- A tag's model keeps all state in plain fields, which it replaces rather than alters in place, and
-- never sets to nil: see `Exchange:alter`.
---A simulated tag.
---@class rfid.sim.Tag
---@field id string
---@field killed boolean
---@field changes integer how many writes, locks and kills have altered it
---@field antenna integer where it is, or last was
---@field rssi number dBm; on the radio, the mean at `antenna` at power-up power
---@field write_unit integer internal: the bytes that it writes at a time
---@field memory fun(self, bank: string): string
---@field lock_state fun(self, area: string): string

---@class rfid.sim.TagModel
---@field classes table[] the metatables of its tags
---@field uhf? boolean whether its readers can have the radio
---@field options table the schema of what `place` takes for a new tag
---@field new fun(id: string, options: table, serial: integer): rfid.sim.Tag
---@field make_id fun(n: integer): string

---@class rfid.Simulator: rfid.sim.Actions
---@field family string
---@field points string[]
---@field input_count integer
---@field output_count integer
---@field capacity? integer how many tags one read point can tell apart, if that is limited
---@field largest_user_size? integer bytes, if the reader cannot reach some thousands
---@field largest_id_size? integer bytes, if the reader cannot reach every Gen2 id
---@field power? number dBm
---@field connections integer how many clients it has accepted
---@field connected boolean
---@field private machine rfid.sim.Machine
---@field private names table<string, string> operations and commands, by their lower case
---@field private place_options table
local Simulator = {}

local PROPERTIES = {
  power = function(machine)
    return machine.power
  end,
  connections = function(machine)
    return machine.connections
  end,
  connected = function(machine)
    return machine.port.client ~= nil
  end,
}

local metatable = {
  __name = "rfid.Simulator",
  __index = function(self, key)
    local property = PROPERTIES[key]
    if property then return property(self.machine) end
    return Simulator[key]
  end,
  __methods = Simulator, -- for completion at a console
  __tostring = function(self)
    return self.family .. " simulator"
  end,
}

-- Counted across simulators, so that no two default TIDs of a site are alike.
local tags_made = 0

-- A tag is in one place: carried to another simulator, it leaves the one that it was at.
local field_of = setmetatable({}, { __mode = "kv" })

local function place_options(device)
  local schema = {
    point = validate.any {},
    antenna = validate.integer { min = 1, max = device.antenna_count },
    rssi = validate.number { min = -120, max = 0 },
    distance = radio_options.DISTANCE,
    at = radio_options.AT,
    path = radio_options.PATH,
    new = validate.boolean {},
  }
  for name, kind in pairs(device.tag_model.options) do
    schema[name] = kind
  end
  return schema
end

local function antenna_of(self, wanted)
  for number, point in ipairs(self.machine.device.points) do
    if wanted == number or wanted == point.name or wanted == point.alias then
      return point.antenna
    end
  end
  local known = table.concat(self.points, ", ")
  validate.fail("the simulator has no read point %s (it has %s)", tostring(wanted), known)
end

local function is_simulated(tag)
  return type(tag) == "table" and tag.write_unit ~= nil
end

-- A tag table from a reader's event stands for its id.
local function id_of(tag)
  if type(tag) == "table" then tag = tag.id end
  return validate.value(tag, ID, "the tag's id")
end

local function find_or_make(self, tag, options)
  local model = self.machine.device.tag_model
  if options.new or not is_simulated(tag) then
    local id = id_of(tag)
    tags_made = tags_made + 1
    return not options.new and self.machine.field:find(id) or model.new(id, options, tags_made)
  end
  if not tables.index_of(model.classes, getmetatable(tag)) then
    validate.fail("this %s simulator cannot read that kind of tag", self.family)
  end
  return tag
end

local function check_placing(self, options)
  if options.point and options.antenna then
    validate.fail("place takes `point` or `antenna`, not both")
  end
  local given
  for _, name in ipairs(PLACINGS) do
    if options[name] and given then
      validate.fail("place takes `%s` or `%s`, not both", given, name)
    end
    given = options[name] and name or given
  end
  if given and given ~= "rssi" and not self.machine.radio then
    local advice = self.machine.device.tag_model.uhf
        and "switch it on with the simulator's option `radio = true`"
      or "only a UHF simulator can switch it on"
    validate.fail("place: `%s` needs the radio: %s", given, advice)
  end
  if (options.at or options.path) and (options.point or options.antenna) then
    validate.fail(
      "place: every antenna hears a tag with `%s`, so leave out `point` and `antenna`",
      given
    )
  end
end

-- Removes a tag's position, and resets the strength that was computed from it.
local function drop_position(field, tag)
  if not field.paths[tag] then return end
  field.paths[tag], tag.rssi = nil, DEFAULT_RSSI_DBM
end

local function set_place(machine, tag, antenna, options)
  local field, now = machine.field, background.uptime()
  local rssi = options.distance and signal.at_squared_distance(options.distance ^ 2) or options.rssi
  if options.at or options.path then
    field.paths[tag] = Path.new(options.path or { options.at }, now)
  elseif antenna or rssi then
    drop_position(field, tag)
  elseif field.paths[tag] then
    field.paths[tag]:stop(now)
  end
  tag.antenna = antenna or tag.antenna
  tag.rssi = rssi or tag.rssi or DEFAULT_RSSI_DBM
end

-- Brings `antenna` and `rssi` up to date, for a tag that moves while no round is looking.
local function located(self, tag)
  local radio = self.machine.radio
  if radio and tag then radio:locate(tag, background.uptime()) end
  return tag
end

local function known_tag(self, tag)
  return is_simulated(tag) and tag or self.machine.field:find(id_of(tag))
end

-- For the fault `swap_before`: returns the action that replaces the tags at an antenna by
-- `newcomer`.
local function swap_for(self, newcomer)
  newcomer = find_or_make(self, newcomer, {})
  return function()
    self:place(newcomer)
    for _, tag in ipairs(self.machine.field:answering()) do
      if tag ~= newcomer and located(self, tag).antenna == newcomer.antenna then
        self:remove(tag)
      end
    end
  end
end

local function resolve_name(self, name)
  local proper = self.names[validate.value(name, TEXT, "the name"):lower()]
  if proper then return proper end
  local known = {}
  for index, key in ipairs(text.sorted_keys(self.names)) do
    known[index] = self.names[key]
  end
  validate.fail("%s", text.unknown("operation or " .. self.family .. " command", name, known))
end

local function line_number(number, count, what)
  if count == 0 then validate.fail("this simulated reader has no %ss", what) end
  local kind = validate.integer { min = 1, max = count, required = true }
  return validate.value(number, kind, "the " .. what .. "'s number")
end

---Starts to accept clients. It can listen on several addresses.
---@param address string|integer "HOST:PORT", "PORT", "memory" or "pty:PATH"
---@return string? address the real one
---@return string? problem
function Simulator:listen(address)
  if math.type(address) == "integer" then address = tostring(address) end
  return self.machine.port:listen(validate.value(address, TEXT, "the address"))
end

---Closes all links and listeners for good. The tags can still be looked at.
function Simulator:close()
  self.machine:close()
end

---Puts a tag in the field, or moves it. An id that was placed before brings back that tag as it is.
---@param tag string|rfid.sim.Tag
---@param options? rfid.sim.PlaceOptions
---@return rfid.sim.Tag
function Simulator:place(tag, options)
  options = validate.options(options, self.place_options, "place")
  check_placing(self, options)
  local antenna = options.point and antenna_of(self, options.point) or options.antenna
  local field, device = self.machine.field, self.machine.device
  tag = find_or_make(self, tag, options)
  field:enter(tag)
  if field_of[tag] ~= field then
    if field_of[tag] then
      drop_position(field_of[tag], tag)
      field_of[tag]:forget(tag)
    end
    field_of[tag], tag.antenna = field, device.points[1].antenna
  end
  set_place(self.machine, tag, antenna, options)
  return located(self, tag)
end

---A tag's mean strength now, without noise.
---@param tag string|rfid.sim.Tag
---@param antenna? integer the best one by default
---@return number? dbm nil if the tag is not in the field, or that antenna cannot reach it
function Simulator:strength(tag, antenna)
  local machine, best = self.machine, nil
  antenna = validate.value(antenna, self.place_options.antenna, "the antenna")
  tag = known_tag(self, tag)
  if not (tag and machine.field.present:has(tag)) then return nil end
  if not machine.radio then return (antenna or tag.antenna) == tag.antenna and tag.rssi or nil end
  located(self, tag)
  for number = antenna or 1, antenna or machine.device.antenna_count do
    local dbm = machine.radio:strength(tag, number)
    if dbm and (not best or dbm > best) then best = dbm end
  end
  return best
end

---Takes a tag out of the field. It keeps its memory.
---@param tag string|rfid.sim.Tag
---@return boolean # whether it was in the field
function Simulator:remove(tag)
  local known = located(self, known_tag(self, tag))
  return known ~= nil and self.machine.field:leave(known)
end

---Takes every tag out of the field.
function Simulator:clear()
  local field = self.machine.field
  for tag in field.present:items() do
    field:leave(located(self, tag))
  end
end

---The tag that has this id now, in the field or not.
---@param id string
---@return rfid.sim.Tag?
function Simulator:tag(id)
  return located(self, self.machine.field:find(id_of(id)))
end

---The tags in the field, in the order placed.
---@return rfid.sim.Tag[]
function Simulator:tags()
  local tags = self.machine.field.present:list()
  for _, tag in ipairs(tags) do
    located(self, tag)
  end
  return tags
end

---The n-th sample id that is valid for this reader's tags.
---@param n integer
---@return string
function Simulator:make_id(n)
  return self.machine.device.tag_model.make_id(validate.value(n, SAMPLE_NUMBER, "n"))
end

---@param number integer
---@param on boolean
function Simulator:set_input(number, on)
  number = line_number(number, self.input_count, "input")
  validate.value(on, SWITCH, "the input's state")
  if self.machine.inputs[number] == on then return end
  self.machine.inputs[number] = on
  self.machine:tell("input_changed", number, on)
end

---@param number integer
---@return boolean
function Simulator:output(number)
  return self.machine.outputs[line_number(number, self.output_count, "output")]
end

---@return boolean[]
function Simulator:outputs()
  return table.move(self.machine.outputs, 1, self.output_count, 1, {})
end

---@param event "output"|"command"|"connect"|"disconnect"|"change"
---@param handler fun(details: table)
function Simulator:on(event, handler)
  return self.machine.listeners:add(event, handler)
end

---How many such commands have been received, refused and lost ones included.
---@param name string an operation, or the name of a command
---@return integer
function Simulator:count(name)
  return self.machine.counts[resolve_name(self, name)] or 0
end

---Arms a fault.
---@param kind rfid.sim.Fault
---@param options? rfid.sim.FaultOptions
function Simulator:fault(kind, options)
  local rule = Faults.rule(kind, options, function(name)
    return resolve_name(self, name)
  end)
  rule.swap = rule.with and swap_for(self, rule.with)
  self.machine.faults:arm(kind, rule)
  self.machine:tell("field_changed") -- a reader that rests has reads to miss now
end

function Simulator:clear_faults()
  self.machine.faults:clear()
end

---Breaks an antenna, or its cable. It reaches no tag, and the reader says so if its make can.
---@param antenna integer
function Simulator:break_antenna(antenna)
  self.machine:set_broken(line_number(antenna, self.machine.device.antenna_count, "antenna"), true)
end

---@param antenna integer
function Simulator:repair_antenna(antenna)
  self.machine:set_broken(line_number(antenna, self.machine.device.antenna_count, "antenna"), false)
end

---Closes the reader's links. It keeps its state.
function Simulator:drop_link()
  self.machine.port:drop()
end

---Restarts the reader, which turns clients away while it is down.
---@param downtime? number seconds
function Simulator:reboot(downtime)
  self.machine:reboot(
    validate.value(downtime or DEFAULT_DOWNTIME_SECONDS, DOWNTIME, "the downtime")
  )
end

---Pulls the cable: links stay open but carry nothing, and so do new ones.
function Simulator:unplug()
  self.machine.port:unplug()
end

---Puts the cable back. The links from before are closed.
function Simulator:plug()
  self.machine.port:plug()
end

---Switches the option `telnet` for the clients that connect from now on.
---@param on boolean
function Simulator:set_telnet(on)
  local port = (self.bus or self.machine).port
  port.telnet = validate.value(on, validate.boolean { required = true }, "set_telnet: its argument")
end

---Sends raw bytes to the client, if there is one.
---@param bytes string
function Simulator:send(bytes)
  validate.value(bytes, TEXT, "the bytes")
  local client = self.machine.port.client
  if client then client:send(bytes) end
end

local function check_colon(self, method)
  if getmetatable(self) ~= metatable then
    validate.fail("write sim:%s(...), with a colon", method)
  end
end

for name, method in pairs(Simulator) do
  Simulator[name] = function(self, ...)
    check_colon(self, name)
    return method(self, ...)
  end
end

---Internal: see `rfid.sim.new`.
---@param name string
---@param family rfid.sim.Family
---@param machine rfid.sim.Machine
---@return rfid.Simulator
return function(name, family, machine)
  local device = machine.device
  local self = {
    family = name,
    points = {},
    input_count = device.input_count,
    output_count = device.output_count,
    capacity = device.capacity,
    largest_user_size = device.largest_user_size,
    largest_id_size = device.largest_id_size,
    machine = machine,
    names = {},
    place_options = place_options(device),
  }
  for number, point in ipairs(device.points) do
    self.points[number] = point.name
  end
  for _, names in ipairs { family.commands, Faults.OPERATIONS } do
    for _, proper in ipairs(names) do
      self.names[proper:lower()] = proper
    end
  end
  for action, perform in pairs(family.actions or {}) do
    self[action] = function(first, ...)
      check_colon(first, action)
      return perform(device, ...)
    end
  end
  return setmetatable(self, metatable)
end
