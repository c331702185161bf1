-- Internal. The SIMATIC commands that read, write, lock and kill.

local arguments = require "rfid.sim.simatic.arguments"
local gen2 = require "rfid.sim.gen2"
local refuse = require("rfid.sim.simatic.results").refuse
local text = require "rfid.internal.base.text"
local xml = require "rfid.sim.simatic.xml"

local EPC_BANK, USER_BANK = 1, 3
local MAX_FIELD_BYTES = 1024
local MAX_FIELDS = 16
local MAX_TAGS = 1000

local FAILURES = {
  left = { "PRESENCE_ERROR", "the tag left the field" },
  overrun = { "ADDRESS_ERROR", "the tag has no such memory" },
  locked = { "TAG_LOCKED", "the memory is locked" },
  password = { "WRONG_PASSWORD", "the tag did not take the password" },
  weak = { "TAG_INSUFFICIENT_POWER", "the tag has too little power" },
  refused = { "KILL_COMMAND_FAILED", "the tag has no kill password" },
}

local function refuse_for(reason)
  refuse(table.unpack(FAILURES[reason]))
end

local function reached(call, tags)
  local staying = {}
  for _, tag in ipairs(tags) do
    if call.exchange:reach(tag) then staying[#staying + 1] = tag end
  end
  return staying
end

local function filtered(call, point, tags)
  local reads, passed = {}, {}
  for index, tag in ipairs(tags) do
    reads[index] = call.exchange:read_of(tag)
  end
  for index, read in ipairs(point:filter(reads)) do
    passed[index] = read.from or read
  end
  return passed
end

-- Returns the tags that a command acts on, and whether those are the ones that it named.
local function find_tags(call, point, falls_back)
  local id, exchange = arguments.tag_id(call.node), call.exchange
  local tags = exchange:answering(point:live_antennas(), id)
  tags = reached(call, id and tags or filtered(call, point, tags))
  local named = id ~= nil and #tags > 0
  -- The manual says that a command whose id is not found acts on every tag in the field.
  if id and not named and falls_back then tags = exchange:answering(point:live_antennas()) end
  if #tags == 0 then refuse("NO_TAG", "no such tag is at %s", point.name) end
  if #tags > MAX_TAGS then
    refuse("TOO_MANY_TAGS", "a command reaches at most %d tags", MAX_TAGS)
  end
  return tags, named
end

local function find_one_tag(call, point)
  local tags, named = find_tags(call, point, false)
  if #tags > 1 and not named then refuse("MORE_THAN_ONE_TAG_IN_FIELD", "name one with tagID") end
  return tags
end

local function report_access(reader, call, description)
  if reader.model.kind ~= "module" then return end
  local client = xml.value("clientName", "XML1") .. xml.value("command", call.name)
  reader:event("laer", xml.element("client", client .. description))
end

-- `act` returns true or nil, the reason for a failure, and the tag's fields for the reply.
local function act_on_tags(reader, call, act)
  local point = reader:read_point(call.node)
  local tags, named = find_tags(call, point, reader.options.not_found == "all")
  local time, described = reader:time(), {}
  for index, tag in ipairs(tags) do
    local id = tag.id
    local done, reason, fields = act(tag)
    if not done and named and #tags == 1 and reader.options.tag_errors == "result" then
      refuse_for(reason)
    end
    local success = xml.value("success", done and "True" or "False")
    described[index] =
      point:describe(call.exchange:read_of(tag), id, time, success .. (fields or ""))
    if done then report_access(reader, call, point:describe(tag, id, time, fields or "")) end
  end
  return xml.element("returnValue", table.concat(described))
end

local function password_of(reader, node)
  local password = arguments.password(node)
  if password and reader.model.kind == "module" then
    refuse("PARAMETER_NOT_SUPPORTED", "this device takes no password")
  end
  return password
end

---@class rfid.sim.simatic.Area
---@field bank integer
---@field offset integer
---@field length integer
---@field name? string of a configured tag field
---@field data? string to write

-- A module's tags have one memory, so it pays no heed to a bank.
local function addressed_area(reader, node)
  local uhf = reader.model.kind == "uhf"
  local area = {
    bank = uhf and arguments.integer(node, "bank", 0, 3, USER_BANK) or USER_BANK,
    offset = arguments.integer(node, "startAddress", 0, 0xFFFFFFFF),
    length = arguments.integer(node, "dataLength", 1, MAX_FIELD_BYTES),
  }
  arguments.valid(not uhf or area.offset % 2 == 0, "startAddress")
  arguments.valid(not uhf or area.length % 2 == 0, "dataLength")
  return area
end

local function named_area(reader, node)
  local name = arguments.text(node, "fieldName")
  local field = reader.tag_fields[name]
    or refuse("TAGFIELD_NOT_FOUND", "no such tag field is set up")
  return { name = name, bank = field.bank, offset = field.offset, length = field.length }
end

local function areas_of(reader, call, area_of, with_data)
  local nodes, areas = xml.children(call.node, "tagField"), {}
  arguments.valid(arguments.given(nodes[1], "tagField") and #nodes <= MAX_FIELDS, "tagField")
  for index, node in ipairs(nodes) do
    local area = area_of(reader, node)
    if with_data then
      area.data = arguments.bytes(node, "data")
      arguments.valid(#area.data == area.length, "data")
    end
    areas[index] = area
  end
  return areas
end

local function describe_area(reader, area, data)
  local place = ""
  if not area.name then
    place = (reader.model.kind == "uhf" and xml.value("bank", area.bank) or "")
      .. xml.value("startAddress", area.offset)
      .. xml.value("dataLength", area.length)
  end
  return xml.element("tagField", place .. xml.value("data", text.hex(data)))
end

local function read_command(area_of)
  return function(reader, call)
    local password, areas = password_of(reader, call.node), areas_of(reader, call, area_of)
    return act_on_tags(reader, call, function(tag)
      local fields, failure = {}, nil
      for index, area in ipairs(areas) do
        local data, reason =
          call.exchange:read(tag, gen2.BANKS[area.bank], area.offset, area.length, password)
        fields[index], failure = describe_area(reader, area, data or ""), failure or reason
      end
      return not failure, failure, table.concat(fields)
    end)
  end
end

local function write_command(area_of)
  return function(reader, call)
    local password, areas = password_of(reader, call.node), areas_of(reader, call, area_of, true)
    return act_on_tags(reader, call, function(tag)
      for _, area in ipairs(areas) do
        local done, reason = call.exchange:write(tag, area.data, function(target, data)
          return target:write(gen2.BANKS[area.bank], area.offset, data, password)
        end)
        if not done then return nil, reason end
      end
      return true
    end)
  end
end

local function ten_bits(node, name)
  local digits = arguments.text(node, name)
  return tonumber(arguments.formed(#digits == 10 and digits:match "^[01]+$", name), 2)
end

local function alter_tags(reader, call, action)
  return act_on_tags(reader, call, function(tag)
    return call.exchange:alter(tag, action)
  end)
end

---@type table<string, rfid.sim.simatic.Command>
local commands = {
  readTagMemory = { operation = "read", run = read_command(addressed_area) },
  readTagField = { operation = "read", only = "uhf", run = read_command(named_area) },
  writeTagField = { operation = "write", only = "uhf", run = write_command(named_area) },
}

commands.writeTagMemory = {
  operation = "write",
  classify = function(node, reader)
    local field = reader.model.kind == "uhf" and xml.child(node, "tagField")
    if field and arguments.optional(field, "bank") == tostring(EPC_BANK) then return "write_id" end
  end,
  run = write_command(addressed_area),
}

commands.writeTagID = {
  operation = "write_id",
  only = "uhf",
  run = function(reader, call)
    local point, password = reader:read_point(call.node), arguments.password(call.node)
    local id = arguments.bytes(call.node, "newID")
    arguments.valid(#id % 2 == 0 and #id <= gen2.MAX_ID_BYTES, "newID")
    arguments.integer(call.node, "idLength", #id * 8, #id * 8, #id * 8)
    local described = {}
    for index, tag in ipairs(find_one_tag(call, point)) do
      local done, reason = call.exchange:write(tag, tag:words_for_id(id), function(target, words)
        return target:write("epc", 2, words, password)
      end)
      if not done then refuse_for(reason) end -- this reply has no `success` to say it with
      described[index] = point:describe(call.exchange:read_of(tag), text.hex(id), reader:time(), "")
    end
    return xml.element("returnValue", table.concat(described))
  end,
}

commands.lockTagBank = {
  operation = "lock",
  only = "uhf",
  run = function(reader, call)
    local mask, action = ten_bits(call.node, "lockMask"), ten_bits(call.node, "lockAction")
    local password = arguments.given(arguments.password(call.node), "password")
    return alter_tags(reader, call, function(tag)
      return tag:lock(mask, action, password)
    end)
  end,
}

commands.killTag = {
  operation = "kill",
  only = "uhf",
  run = function(reader, call)
    local password = arguments.given(arguments.password(call.node), "password")
    return alter_tags(reader, call, function(tag)
      return tag:kill(password)
    end)
  end,
}

-- The manual leaves the raw data's layout to each type of tag: here the UID, then the memory size.
commands.getTagStatus = {
  operation = "read",
  only = "module",
  run = function(reader, call)
    local point = reader:read_point(call.node)
    arguments.choice(call.node, "mode", { "1", "2", "3", "239" }, "3")
    local tag = find_one_tag(call, point)[1]
    local size = #tag:memory("user")
    report_access(reader, call, point:describe(tag, tag.id, reader:time(), ""))
    local status = xml.value("tagStatusData", ("%s%08X"):format(tag.id, size))
      .. xml.value("tagID", tag.id)
      .. xml.element("values", xml.value("value", "MemorySize=" .. size))
    return xml.element("returnValue", status)
  end,
}

return { commands = commands, MAX_FIELD_BYTES = MAX_FIELD_BYTES }
