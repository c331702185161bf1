---Internal. The mistakes and warnings of `check`. It merges duplicates, since running the script
---and reading its source often find the same thing.
local paths = require "rfid.internal.base.paths"

---@class rfid.Finding
---@field file string
---@field line integer?
---@field problem string
---@field certain boolean A mistake, and not only a warning.
---@field number integer

---@class rfid.Findings
---@field has_more boolean? Some were left out, at the limit.
---@field private list rfid.Finding[]
---@field private script string
local Findings = {}
Findings.__index = Findings

local MAX_FINDINGS = 200

---@param script string
---@return rfid.Findings
function Findings.new(script)
  return setmetatable({ list = {}, script = script, files = { script } }, Findings)
end

---Restores a long file name that Lua has shortened to "...TAIL" in an error.
---@param file string
---@return string
function Findings:full_name(file)
  local tail = file:match "^%.%.%.(.+)"
  for _, known in ipairs(tail and self.files or {}) do
    if known:sub(-#tail) == tail then return known end
  end
  return file
end

---@param old rfid.Finding
---@param new rfid.Finding
---@return boolean
local function is_same(old, new)
  if old.file ~= new.file or old.line ~= new.line then return false end
  local nil_name = new.problem:match "a nil value %(%a+ '(.-)'%)"
  return old.problem:find(new.problem, 1, true) ~= nil
    or new.problem:find(old.problem, 1, true) ~= nil
    or nil_name ~= nil and old.problem:find(('"%s"'):format(nil_name), 1, true) ~= nil
end

---@param certain boolean
---@param message string It starts with FILE:LINE, if it has a place.
function Findings:add(certain, message)
  local file, line, problem = message:match "^([^\n]-):(%d+): (.*)$"
  local new = {
    file = paths.tidy(self:full_name(file or self.script)),
    line = tonumber(line),
    problem = problem or message,
    certain = certain,
    number = #self.list + 1,
  }
  for _, old in ipairs(self.list) do
    if is_same(old, new) then
      old.certain = old.certain or certain
      return
    end
  end
  if #self.list < MAX_FINDINGS or certain and self:count(true) == 0 then
    table.insert(self.list, new)
  else
    self.has_more = true
  end
end

---@param certain boolean
---@return integer
function Findings:count(certain)
  local count = 0
  for _, finding in ipairs(self.list) do
    count = count + (finding.certain == certain and 1 or 0)
  end
  return count
end

---@return rfid.Finding[]
function Findings:sorted()
  table.sort(self.list, function(a, b)
    if a.file ~= b.file then return a.file < b.file end
    if a.line ~= b.line then return (a.line or 0) < (b.line or 0) end
    return a.number < b.number
  end)
  return self.list
end

return Findings
