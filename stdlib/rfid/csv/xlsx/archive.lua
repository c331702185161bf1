---Internal. The XML files inside a workbook. What is wrong with them is raised, by `refuse`.
local optional = require "rfid.internal.base.optional"
local pace = require "rfid.internal.base.pace"

local MAX_UNPACKED_MIB = 64
local MAX_FILES = 10000
local MAX_DEPTH = 64
local MAX_TEXT_KIB = 256
local STEPS_PER_PIECE = 64

---An element's name at 1, its attributes by name, and these. No attribute can have such a name.
---@class rfid.XmlElement: table<string|integer, any>
---@field [2] string? Its text.

---@alias rfid.XmlHandler fun(element: rfid.XmlElement, parent: rfid.XmlElement, above: table?)

---@class rfid.Archive
---@field private core userdata
---@field private unpacked integer
local Archive = {}
Archive.__index = Archive

---@class rfid.WorkbookRefusal
---@field problem string
---@field line integer?

---@param problem string
---@param line integer?
function Archive.refuse(problem, line)
  error({ problem = problem, line = line }, 0)
end

---@param cause string
function Archive.damaged(cause)
  Archive.refuse(("the workbook is damaged (%s): open it, and save it again"):format(cause))
end

---libzip reads the whole directory in one step, so its entries are counted first.
---@param bytes string
local function check_file_count(bytes)
  local position = 0
  for _ = 0, MAX_FILES do
    position = bytes:find("PK\1\2", position + 1, true)
    if not position then return end
  end
  Archive.refuse(("the workbook holds more than %d files"):format(MAX_FILES))
end

---@param bytes string
---@return rfid.Archive
function Archive.open(bytes)
  local module, advice = optional("xlsx", "libzip")
  if not module then
    Archive.refuse(("to read a workbook, %s; or save it as .csv"):format(advice))
  end
  check_file_count(bytes)
  local core, cause = module.open(bytes)
  if not core then Archive.damaged("perhaps cut short: " .. cause) end
  return setmetatable({ core = core, unpacked = 0 }, Archive)
end

function Archive:__close()
  self.core:close()
end

---@param name string
---@return boolean
function Archive:has(name)
  return self.core:select(name) ~= nil
end

---@param events (rfid.XmlElement|string|false)[]
---@param open rfid.XmlElement[] The elements that have not yet ended.
---@param handlers table<string, rfid.XmlHandler>
local function dispatch(events, open, handlers)
  local depth = #open
  for index = 1, #events do
    local event, element = events[index], open[depth]
    if not event then
      open[depth], depth = nil, depth - 1
      local handler = handlers[element[1]]
      if handler then handler(element, open[depth], open[depth - 1]) end
    elseif type(event) == "table" then
      if depth > MAX_DEPTH then Archive.damaged "its XML is nested too deeply" end
      depth = depth + 1
      open[depth] = event
    elseif handlers[element[1]] then
      element[2] = element[2] and element[2] .. event or event
      if #element[2] > MAX_TEXT_KIB << 10 then
        Archive.refuse(("it has a text of more than %d KiB"):format(MAX_TEXT_KIB))
      end
    end
  end
end

---Calls the handler of each element's name when that element ends, with the two around it.
---@param name string The file's.
---@param handlers table<string, rfid.XmlHandler>
function Archive:read(name, handlers)
  local open, selected, cause = { {} }, self.core:select(name)
  if not selected then Archive.damaged(("%s: %s"):format(name, cause)) end
  repeat
    local events, size = self.core:read()
    if not events then Archive.damaged(("%s: %s"):format(name, size)) end
    self.unpacked = self.unpacked + size
    if self.unpacked > MAX_UNPACKED_MIB << 20 then
      Archive.refuse(("it unpacks to more than %d MiB"):format(MAX_UNPACKED_MIB))
    end
    dispatch(events, open, handlers)
    pace(STEPS_PER_PIECE)
  until size == 0
end

return Archive
