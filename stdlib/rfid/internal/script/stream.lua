---Internal. Reads and writes a pipe with the formats and results of Lua's files. What has come is
---taken only once a whole value is there, so a task that is ended while it waits loses nothing.
local validate = require "rfid.internal.base.validate"

---@class rfid.PipeFile
---@field pipe rfid.core.Pipe
---@field closed boolean?
---@field private pause fun(pipe: rfid.core.Pipe) Waits until it is ready, or less.
---@field private text string What has come is this from `position` on, and then `pieces`.
---@field private position integer
---@field private pieces string[]
---@field private size integer Of all that has come and was not taken.
---@field private line_end_in_pieces boolean?
---@field private unwritten_size integer
---@field private write_failure table?
local Stream = {}
Stream.__index = Stream

-- As in Lua and in the C library.
local LONGEST_NUMERAL_BYTES = 200
local WRITE_BUFFER_BYTES = 4096

---@param pipe rfid.core.Pipe
---@param pause fun(pipe: rfid.core.Pipe)
---@return rfid.PipeFile
function Stream.new(pipe, pause)
  local self = { pipe = pipe, pause = pause, text = "", position = 1, pieces = {}, size = 0 }
  self.unwritten_size = 0
  return setmetatable(self, Stream)
end

---@private
function Stream:check_open()
  if self.closed then validate.fail "attempt to use a closed file" end
end

---Waits until `is_enough` says so, or the input ends.
---@private
---@param is_enough fun(self: rfid.PipeFile, count: integer?): any
---@param count integer?
---@return string? cause, integer? errno
function Stream:fill(is_enough, count)
  while not (self.closed or is_enough(self, count)) do
    self.pause(self.pipe)
    if self.closed then return end
    local bytes, cause, errno = self.pipe:read()
    if not bytes then return cause, errno end
    if bytes ~= "" then table.insert(self.pieces, bytes) end
    self.size = self.size + #bytes
    self.line_end_in_pieces = self.line_end_in_pieces or bytes:find("\n", 1, true) ~= nil
  end
end

---@private
function Stream:join_pieces()
  if not self.pieces[1] then return end
  self.text = self.text:sub(self.position) .. table.concat(self.pieces)
  self.position, self.pieces, self.line_end_in_pieces = 1, {}, false
end

---@private
---@param count integer
---@return string
function Stream:take(count)
  local taken = self.text:sub(self.position, self.position + math.min(count, self.size) - 1)
  self.position, self.size = self.position + #taken, self.size - #taken
  if self.size == 0 then
    self.text, self.position = "", 1
  end
  return taken
end

---The longest start of what has come that Lua would take for a numeral, with the spaces before it.
---@private
---@return integer length, integer spaces
function Stream:measure_numeral()
  self:join_pieces()
  local text = self.text
  local first = text:match("^%s*()", self.position)
  local position = text:match("^[+-]?()", first)
  local after_prefix = text:match("^0[xX]()", position)
  local digit, exponent = after_prefix and "%x" or "%d", after_prefix and "[pP]" or "[eE]"
  local digits, after =
    text:match(("^(%s*%%.?%s*)()"):format(digit, digit), after_prefix or position)
  after = digits:find(digit) and text:match("^" .. exponent .. "[+-]?%d*()", after) or after
  return after - self.position, first - self.position
end

---@alias rfid.ReadFormat {is_enough: function, take: function}

---@param keeps_end boolean
---@return rfid.ReadFormat
local function line_format(keeps_end)
  return {
    is_enough = function(self)
      return self.line_end_in_pieces or self.text:find("\n", self.position, true)
    end,
    take = function(self)
      local last = self.text:find("\n", self.position, true)
      if not last then return self.size > 0 and self:take(self.size) or nil end
      local line = self:take(last - self.position + 1)
      return keeps_end and line or line:sub(1, -2)
    end,
  }
end

---@type table<string, rfid.ReadFormat>
local FORMATS = {
  l = line_format(false),
  L = line_format(true),
  a = {
    is_enough = function() end,
    take = function(self)
      return self:take(self.size)
    end,
  },
  n = {
    is_enough = function(self)
      local length, spaces = self:measure_numeral()
      return length < self.size or length - spaces > LONGEST_NUMERAL_BYTES
    end,
    take = function(self)
      local length, spaces = self:measure_numeral()
      local numeral = self:take(math.min(length, spaces + LONGEST_NUMERAL_BYTES))
      return length - spaces <= LONGEST_NUMERAL_BYTES and tonumber(numeral) or nil
    end,
  },
}

---@type rfid.ReadFormat
local COUNT = {
  is_enough = function(self, count)
    return self.size >= math.max(count, 1)
  end,
  take = function(self, count)
    return self.size > 0 and self:take(count) or nil
  end,
}

---@param given any
---@param index integer
---@return rfid.ReadFormat, integer?
local function format_of(given, index)
  local count = type(given) == "number" and math.tointeger(given)
  if count and count >= 0 then return COUNT, count end
  return type(given) == "string" and FORMATS[given:match "^%*?(.?)"]
    or validate.fail("bad argument #%d to 'read' (invalid format)", index)
end

---@param ... string|integer
---@return any ...
function Stream:read(...)
  self:check_open()
  local values = select("#", ...) == 0 and { "l", n = 1 } or table.pack(...)
  for index = 1, values.n do
    local format, count = format_of(values[index], index)
    local cause, errno = self:fill(format.is_enough, count)
    if cause then return nil, cause, errno end
    self:join_pieces()
    values[index] = format.take(self, count)
    if values[index] == nil then return table.unpack(values, 1, index) end
  end
  return table.unpack(values, 1, values.n)
end

---@param ... string|integer
---@return function
function Stream:lines(...)
  local formats = table.pack(...)
  return function()
    if self.closed then validate.fail "file is already closed" end
    local values = table.pack(self:read(table.unpack(formats, 1, formats.n)))
    if values[1] == nil and values[2] then validate.fail("%s", values[2]) end
    return table.unpack(values, 1, values.n)
  end
end

---@param ... string|number
---@return string
local function joined(...)
  local parts = table.pack(...)
  for index = 1, parts.n do
    local part = parts[index]
    if math.type(part) == "float" then
      parts[index] = ("%.14g"):format(part)
    elseif type(part) ~= "string" and type(part) ~= "number" then
      validate.fail("bad argument #%d to 'write' (string expected, got %s)", index, type(part))
    end
  end
  return table.concat(parts)
end

---Nothing is held back. But as with Lua's buffer, a small write to a program that has gone seems to
---work, and `flush` fails.
---@param ... string|number
---@return true?, string?, integer?
function Stream:write(...)
  local bytes, written = joined(...), 0
  while written < #bytes do
    self:check_open()
    local total, cause, errno = self.pipe:write(bytes, written)
    if not total then
      self.write_failure = { cause, errno }
      self.unwritten_size = self.unwritten_size + #bytes - written
      if self.unwritten_size <= WRITE_BUFFER_BYTES then return true end
      return self:flush()
    end
    written = total
    if written < #bytes then self.pause(self.pipe) end
  end
  return true
end

---@return true?, string?, integer?
function Stream:flush()
  local failure = self.write_failure
  self.write_failure, self.unwritten_size = nil, 0
  if failure then return nil, table.unpack(failure) end
  return true
end

---A task that is reading finds the end of the input.
function Stream:close()
  self.closed = true
  self.pipe:close()
end

return Stream
