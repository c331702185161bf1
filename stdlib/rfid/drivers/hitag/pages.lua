---Internal. A Hitag's memory: how much there is, what may be done to it, and moving it by pages
---and blocks.
local chips = require "rfid.drivers.hitag.chips"
local errors = require "rfid.internal.base.errors"

local pages = { BANKS = { "user", "raw" } }

local PAGE_BYTES, BLOCK_BYTES = chips.PAGE_BYTES, 16
local PAGES_PER_BLOCK = BLOCK_BYTES // PAGE_BYTES
local FIRST_WHOLE_BLOCK = 2 -- block commands do not reach those before it

---Selects the tag, and says how many pages it has.
---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@return integer?, rfid.Error?
function pages.count(finder, target)
  local selected, err = finder:select(target)
  if not selected then return nil, err end
  local count = target.chip.page_count(target.config)
  if count then return count end
  local problem = "tag %s has no size that a Hitag S has (is it a Hitag 1? see the option tag)"
  return finder.line.session:fail("unsupported", problem, target.id)
end

---@param target rfid.HitagTarget
---@param bank string
---@return integer
local function first_page(target, bank)
  return bank == "user" and target.chip.user_page or 0
end

---Fails if the configuration forbids reading, or writing, one of these pages.
---@param session rfid.Session
---@param target rfid.HitagTarget
---@param first integer
---@param last integer
---@param writing boolean
---@return true?, rfid.Error?
function pages.check_access(session, target, first, last, writing)
  local chip, config = target.chip, target.config
  for page = first, last do
    local obstacle = chip.is_secret(config, page)
        and "needs authentication, which this module cannot give"
      or writing and page == 0 and "is its id, which cannot be changed"
      or writing and chips.is_locked(chip, config, page) and "is locked"
    if obstacle then
      return session:fail("locked", "page %d of tag %s %s", page, target.id, obstacle)
    end
  end
  return true
end

---How a raw write would ruin the tag's configuration, or nil if it would not.
---@param target rfid.HitagTarget
---@param request {offset: integer, data: string}
---@return string?
local function harm_of(target, request)
  local start = chips.CONFIGURATION_PAGE * PAGE_BYTES
  local new = target.config:gsub("().", function(position)
    local index = start + position - request.offset
    return index >= 1 and index <= #request.data and request.data:sub(index, index)
  end)
  return new ~= target.config and target.chip.harm(target.config, new) or nil
end

---@param session rfid.Session
---@param target rfid.HitagTarget
---@param request {offset: integer, data: string, permanent: boolean?}
---@param first integer
---@param last integer
---@return true?, rfid.Error?
local function check_write(session, target, request, first, last)
  local last_key_page = target.chip.last_key_page
  local guarded = first <= last_key_page and last >= chips.CONFIGURATION_PAGE
  if guarded and not request.permanent then
    local problem = "write: pages 1 to %d hold the tag's configuration and keys, and a mistake "
      .. "there cannot be undone: add permanent = true if you mean it"
    return session:fail("misuse", problem, last_key_page)
  end
  local allowed, refusal = pages.check_access(session, target, first, last, true)
  local harm = allowed and guarded and harm_of(target, request)
  if not harm then return allowed, refusal end
  return session:fail("misuse", "write: this configuration would ruin the tag: %s", harm)
end

---The rules of the bank that a read or write is for. Refuses what is known to fail or do harm.
---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@param request {bank: string, offset: integer, length: integer?, data: string?}
---@return rfid.MemoryRules?, rfid.Error?
function pages.rules(finder, target, request)
  local session = finder.line.session
  local count, err = pages.count(finder, target)
  if not count then return nil, err end
  local base = first_page(target, request.bank)
  if base >= count then
    return session:fail("unsupported", "tag %s has no user memory", target.id)
  end
  local first = base + request.offset // PAGE_BYTES
  local last = base + (request.offset + (request.length or #request.data) - 1) // PAGE_BYTES
  if last < count then -- otherwise the rules themselves refuse it
    local allowed, refusal
    if request.data then
      allowed, refusal = check_write(session, target, request, first, last)
    else
      allowed, refusal = pages.check_access(session, target, first, last, false)
    end
    if not allowed then return nil, refusal end
  end
  return {
    word_bytes = PAGE_BYTES,
    max_transfer_bytes = target.chip.read_block and BLOCK_BYTES or PAGE_BYTES,
    aligned = true,
    end_address = (count - base) * PAGE_BYTES,
    exact_end = true,
    banks = pages.BANKS,
  }
end

---One page or block command. The module does not say why one failed, so the tag is then selected
---again: that shows whether it is still there, and which pages are locked.
---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@param command string
---@param fields {page: integer?, block: integer?, data: string?}
---@return table?, rfid.Error?
local function transfer(finder, target, command, fields)
  local session = finder.line.session
  local reply, err = finder:call(target, command, fields)
  if reply or err.code ~= "failed" then return reply, err end
  local page = fields.page or fields.block * PAGES_PER_BLOCK
  local fine, cause = finder:select(target)
  if fine then
    fine, cause = pages.check_access(session, target, page, page, fields.data ~= nil)
  end
  if fine then
    local problem = "tag %s refuses page %d, which is not locked (hold it nearer the antenna)"
    cause = select(2, session:fail("weak", problem, target.id, page))
  end
  return nil, errors.new(session.name, cause.code, errors.cause(cause), err)
end

---Whole pages, within one block.
---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@param bank string
---@param offset integer
---@param size integer
---@return string?, rfid.Error?
function pages.read(finder, target, bank, offset, size)
  local chip, first = target.chip, first_page(target, bank) + offset // PAGE_BYTES
  local block = first // PAGES_PER_BLOCK
  if size > PAGE_BYTES and block >= FIRST_WHOLE_BLOCK then
    local reply, err = transfer(finder, target, chip.read_block, { block = block })
    local skipped = offset % BLOCK_BYTES
    return reply and reply.data:sub(skipped + 1, skipped + size), err
  end
  local data = ""
  for page = first, first + size // PAGE_BYTES - 1 do
    local reply, err = transfer(finder, target, chip.read_page, { page = page })
    if not reply then return nil, err end
    data = data .. reply.data
  end
  return data
end

---Whole pages, within one block.
---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@param bank string
---@param offset integer
---@param data string
---@return any, rfid.Error?
function pages.write(finder, target, bank, offset, data)
  local chip, first = target.chip, first_page(target, bank) + offset // PAGE_BYTES
  if #data == BLOCK_BYTES then
    local fields = { block = first // PAGES_PER_BLOCK, data = data }
    return transfer(finder, target, chip.write_block, fields)
  end
  for start = 0, #data - 1, PAGE_BYTES do
    local page, piece = first + start // PAGE_BYTES, data:sub(start + 1, start + PAGE_BYTES)
    local written, err = transfer(finder, target, chip.write_page, { page = page, data = piece })
    if not written then return nil, err end
  end
  return true
end

---@param finder rfid.HitagFinder
---@param target rfid.HitagTarget
---@return table?, rfid.Error?
function pages.describe(finder, target)
  local info = { pages = 0, size = 0, user_size = 0, locked_pages = {}, secret_pages = {} }
  if target.seen.found_as == chips.EM4100 then
    info.chip, info.configuration = chips.EM4100.name, {}
    return info
  end
  local count, err = pages.count(finder, target)
  if not count then return nil, err end
  local chip, config = target.chip, target.config
  info.chip, info.configuration = chip.name, chip.decode(config)
  info.pages, info.size, info.user_page = count, count * PAGE_BYTES, chip.user_page
  info.user_size = math.max(0, count - chip.user_page) * PAGE_BYTES
  for page = 0, count - 1 do
    if chips.is_locked(chip, config, page) then table.insert(info.locked_pages, page) end
    if chip.is_secret(config, page) then table.insert(info.secret_pages, page) end
  end
  return info
end

return pages
