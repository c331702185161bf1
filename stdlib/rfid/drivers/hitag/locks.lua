---Internal. Locks a Hitag's pages, which its chip does only in fixed groups.
local chips = require "rfid.drivers.hitag.chips"
local pages = require "rfid.drivers.hitag.pages"
local tables = require "rfid.internal.base.tables"

local locks = {}

local CONFIGURATION_PAGE = chips.CONFIGURATION_PAGE

---@param first integer
---@param last integer
---@return string
local function shown(first, last)
  return first == last and tostring(first) or first .. "-" .. last
end

---The groups that make up exactly the pages asked for. Page 1 comes last, since its lock freezes
---the bits of others.
---@param session rfid.Session
---@param target rfid.HitagTarget
---@param states {pages: integer[]?}
---@return rfid.HitagLockGroup[]?, rfid.Error?
local function groups_for(session, target, states)
  local chip, count = target.chip, target.chip.page_count(target.config)
  local first, last = table.unpack(states.pages or { chip.user_page, count - 1 })
  local groups, offered, covered = {}, {}, 0
  for _, group in ipairs(chip.groups) do
    if group.last >= count then break end
    offered[#offered + 1] = shown(group.first, group.last)
    if group.first >= first and group.last <= last then
      table.insert(groups, 1, group)
      covered = covered + group.last - group.first + 1
    end
  end
  if covered > 0 and covered == last - first + 1 then return groups end
  if not states.pages or #offered == 0 then
    return session:fail("unsupported", "tag %s has no user memory that can be locked", target.id)
  end
  local problem = "tag %s cannot lock just %s: its pages lock in the groups %s (ask for whole ones)"
  return session:fail("range", problem, target.id, shown(first, last), table.concat(offered, ", "))
end

---@param session rfid.Session
---@param target rfid.HitagTarget
---@param groups rfid.HitagLockGroup[]
---@return true?, rfid.Error?
local function check_lockable(session, target, groups)
  local chip, config = target.chip, target.config
  local frozen = chips.is_locked(chip, config, CONFIGURATION_PAGE)
  for _, group in ipairs(groups) do
    if frozen and not group.one_time and not chips.is_locked(chip, config, group.first) then
      local problem = "pages %s of tag %s can no longer be locked, because its page 1 is"
      return session:fail("locked", problem, shown(group.first, group.last), target.id)
    end
  end
  return pages.check_access(session, target, CONFIGURATION_PAGE, CONFIGURATION_PAGE, false)
end

---Reads the configuration, and fails unless it has these groups locked.
---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@param groups rfid.HitagLockGroup[]
---@return true?, rfid.Error?
local function read_back(finder, target, groups)
  local size = chips.PAGE_BYTES
  local config, err = pages.read(finder, target, "raw", CONFIGURATION_PAGE * size, size)
  if not config then return nil, err end
  target.config = config
  for _, group in ipairs(groups) do
    if not chips.is_locked(target.chip, config, group.first) then
      local problem = "tag %s has not locked %s, though it may have other pages (lock it again)"
      local missing = shown(group.first, group.last)
      return finder.line.session:fail("verify_failed", problem, target.id, missing)
    end
  end
  return true
end

---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@param states table
---@return true?, rfid.Error?
function locks.lock(finder, target, states)
  local session = finder.line.session
  if not (states.pages or tables.same(states, { user = "always_locked" })) then
    return session:fail("unsupported", 'a Hitag locks only pages, or user = "always_locked"')
  end
  local fine, err = pages.count(finder, target)
  if not fine then return nil, err end
  local chip, groups, refusal = target.chip, groups_for(session, target, states)
  if not groups then return nil, refusal end
  fine, err = check_lockable(session, target, groups)
  if not fine then return nil, err end
  for _, group in ipairs(groups) do
    if not chips.is_locked(chip, target.config, group.first) then
      -- The module's reply is ignored: only reading the configuration back proves the lock.
      finder:call(target, chip.lock_command(target.config, tables.index_of(chip.groups, group)))
      fine, err = read_back(finder, target, { group })
      if not fine then return nil, err end
    end
  end
  return true
end

---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@param states table As `lock` has accepted them.
---@return true?, rfid.Error?
function locks.verify(finder, target, states)
  return read_back(finder, target, assert(groups_for(finder.line.session, target, states)))
end

return locks
