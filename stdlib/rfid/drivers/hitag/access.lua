---Internal. Reading, writing and locking one Hitag. These are the driver's groups.
local locks = require "rfid.drivers.hitag.locks"
local pages = require "rfid.drivers.hitag.pages"

---@type rfid.MemoryGroup
local memory = { banks = pages.BANKS } -- the rest depends on the tag
---@type rfid.LocksGroup
local locking = { pages = true }

function memory.check_target(driver, target, changing)
  if not changing then return true end
  return driver.finder:select(target)
end

function memory.rules_for(driver, target, request)
  return pages.rules(driver.finder, target, request)
end

function memory.describe(driver, target)
  return pages.describe(driver.finder, target)
end

function memory.read(driver, target, bank, offset, size)
  return pages.read(driver.finder, target, bank, offset, size)
end

function memory.write(driver, target, bank, offset, data)
  return pages.write(driver.finder, target, bank, offset, data)
end

function locking.lock(driver, target, states)
  return locks.lock(driver.finder, target, states)
end

function locking.verify(driver, target, states)
  return locks.verify(driver.finder, target, states)
end

return { memory = memory, no_memory = { describe = memory.describe }, locks = locking }
