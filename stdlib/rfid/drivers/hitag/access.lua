---Internal. Reading, writing and locking one Hitag. These are methods of the driver.
local locks = require "rfid.drivers.hitag.locks"
local pages = require "rfid.drivers.hitag.pages"

---@class rfid.HitagDriver
local access = {}

function access:probe(target)
  return self.finder:select(target)
end

function access:memory_of(target, request)
  return pages.rules(self.finder, target, request)
end

function access:tag_info(target)
  return pages.describe(self.finder, target)
end

function access:read(target, bank, offset, size)
  return pages.read(self.finder, target, bank, offset, size)
end

function access:write(target, bank, offset, data)
  return pages.write(self.finder, target, bank, offset, data)
end

function access:lock(target, states)
  return locks.lock(self.finder, target, states)
end

function access:verify_lock(target, states)
  return locks.verify(self.finder, target, states)
end

return access
