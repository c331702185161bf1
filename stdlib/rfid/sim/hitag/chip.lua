-- Internal. What the 125 kHz chips share: pages of four bytes, of which page 0 is the UID and page
-- 1 the configuration. A chip's own class says which of them a reader without keys can touch.

local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local PAGE_BYTES = 4
local CONFIG_PAGE = 1

local BANK = validate.choice { "user", "raw", required = true }
local AREA = validate.choice { "user", required = true }

---@class rfid.sim.hitag.Chip: rfid.sim.Tag
---@field chip "hitag-s"|"hitag-1"|"em4100"
---@field pages integer
---@field ruined boolean memory that the module could reach is now beyond it for good
---@field config string internal: page 1
---@field data string internal: the pages from 2 on
---@field first_user_page integer internal
---@field is_secret fun(self, page: integer): boolean internal
---@field is_locked fun(self, page: integer): boolean internal
---@field configure fun(self, bytes: string): boolean internal: a write to page 1
local Chip = { write_unit = PAGE_BYTES, killed = false, changes = 0, ruined = false }

---A whole bank, whatever is secret in it.
---@param bank "user"|"raw"
---@return string
function Chip:memory(bank)
  local first = validate.value(bank, BANK, "the bank") == "user" and self.first_user_page or 0
  local uid = text.unhex(self.id)
  local raw = self.pages > CONFIG_PAGE and uid .. self.config .. self.data or uid
  return raw:sub(first * PAGE_BYTES + 1)
end

---Whether the chip's configuration protects a page from writes. The UID is always protected.
---@param page integer
---@return boolean
function Chip:page_locked(page)
  validate.value(
    page,
    validate.integer { min = 0, max = self.pages - 1, required = true },
    "the page"
  )
  return page == 0 or self:is_locked(page)
end

---@param area "user"
---@return "open"|"always_locked" # "open" while any page of it is
function Chip:lock_state(area)
  validate.value(area, AREA, "the area")
  for page = self.first_user_page, self.pages - 1 do
    if not self:is_locked(page) then return "open" end
  end
  return "always_locked"
end

local function is_reachable(self, page)
  return page < self.pages and not self:is_secret(page)
end

---@param first integer
---@param count integer
---@return string?
function Chip:read(first, count)
  for page = first, first + count - 1 do
    if not is_reachable(self, page) then return nil end
  end
  return self:memory("raw"):sub(first * PAGE_BYTES + 1, (first + count) * PAGE_BYTES)
end

local function store(self, page, bytes)
  local start = (page - CONFIG_PAGE - 1) * PAGE_BYTES
  self.data = self.data:sub(1, start) .. bytes .. self.data:sub(start + #bytes + 1)
end

local function write_page(self, page, bytes)
  if not is_reachable(self, page) then return false end
  if page == CONFIG_PAGE then return self:configure(bytes) end
  if self:page_locked(page) then return false end
  store(self, page, bytes)
  return true
end

---Writes page by page, so that the pages before a failure stay written.
---@param first integer
---@param bytes string whole pages
---@return true?
function Chip:write(first, bytes)
  for start = 0, #bytes - 1, PAGE_BYTES do
    local page = first + start // PAGE_BYTES
    if not write_page(self, page, bytes:sub(start + 1, start + PAGE_BYTES)) then return nil end
  end
  return true
end

local chip = { PAGE_BYTES = PAGE_BYTES, CONFIG_PAGE = CONFIG_PAGE }

---@param fields table what the chip's tags have in common
---@return table
function chip.class(fields)
  local class = tables.merge(Chip, fields)
  class.__index = class
  return class
end

---@param class table
---@param id string hex
---@param pages integer
---@param options table those of `place`
---@return rfid.sim.hitag.Chip
function chip.new(class, id, pages, options)
  if #id // 2 ~= class.id_size then
    validate.fail("the id of the chip %s has %d bytes, not %d", class.chip, class.id_size, #id // 2)
  end
  local data = ("\0"):rep((pages - CONFIG_PAGE - 1) * PAGE_BYTES)
  local tag = setmetatable({ id = id, pages = pages, data = data }, class)
  local user, size = options.user or "", math.max(pages - class.first_user_page, 0) * PAGE_BYTES
  if #user > size or (options.user_size or size) ~= size or (options.pages or pages) ~= pages then
    validate.fail(
      "this %s chip has %d pages, with %d bytes of user memory",
      class.chip,
      pages,
      size
    )
  end
  store(tag, class.first_user_page, user)
  return tag
end

return chip
