---Internal. Makes a driver's groups from those of a family written in Lua. There is no `native`,
---so a script reaches a lock or a kill only through the runtime's checks.
local gen2 = require "rfid.internal.base.gen2"
local results = require "rfid.internal.lua_family.results"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local groups = {}

local PLAIN_MEMORY = { banks = { "user" }, word_bytes = 1 }
local GEN2_MEMORY = { banks = gen2.BANKS, word_bytes = 2, passwords = true }

---The family gets a copy of the target, and commands with a password stay out of traces.
---@param name string
---@param fn function?
---@param check_for? fun(...): function From the arguments after the target.
---@return function?
local function for_tag(name, fn, check_for)
  return fn
    and function(driver, target, ...)
      local copy = { id = target.id, point = target.point, tid = target.tid }
      copy.password, copy.beside =
        target.password or gen2.NO_PASSWORD, tables.merge(target.beside or {})
      copy.antenna = target.seen and target.seen.antenna
      driver.has_secret = copy.password ~= gen2.NO_PASSWORD or ... == "reserved"
      local result, err =
        driver:run(name, fn, check_for and check_for(...) or results.done, copy, ...)
      driver.has_secret = false
      return result, err
    end
end

---@param name string
---@param fn function?
---@param check function
---@return function?
local function for_reader(name, fn, check)
  return fn and function(driver, ...)
    return driver:run(name, fn, check, ...)
  end
end

local function rewrite_epc(driver, target, new_id)
  return gen2.rewrite_epc(driver, target, text.unhex(new_id))
end

---@param given table
---@return rfid.MemoryGroup
local function memory_group(given)
  return tables.merge(given.gen2 and GEN2_MEMORY or PLAIN_MEMORY, given, {
    read = for_tag("memory.read", given.read, function(_, _, size)
      return results.bytes(size)
    end),
    write = for_tag("memory.write", given.write),
    write_id = for_tag("memory.write_id", given.write_id)
      or given.gen2 and given.write and rewrite_epc
      or nil,
    check_target = for_tag("memory.check_target", given.check_target),
  })
end

---@param driver rfid.LuaDriver
---@param definition rfid.FamilyDefinition
function groups.add(driver, definition)
  local locks, power, io = definition.locks, definition.power, definition.io
  driver.memory = definition.memory and memory_group(definition.memory)
  driver.locks = locks
    and { lock = for_tag("locks.lock", locks.lock), kill = for_tag("locks.kill", locks.kill) }
  driver.power = power and { set = for_reader("power.set", power.set, results.done) }
  driver.io = io
    and tables.merge(io, {
      read_inputs = for_reader("io.read_inputs", io.read_inputs, results.inputs(io.input_count)),
      set_output = for_reader("io.set_output", io.set_output, results.done),
    })
end

return groups
