---Names the fields of a tag's memory, so that a script reads and writes records.
local checksum = require "rfid.internal.base.checksum"
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local layout = {}

---@class rfid.LayoutField
---@field name string
---@field size integer
---@field expected string
---@field encode fun(value: any): string?
---@field decode fun(bytes: string): any

---@class rfid.Layout
---@field size integer In bytes, with the CRC.
---@field offset integer
---@field private bank string
---@field private fields rfid.LayoutField[]
---@field private crc {size: integer, of: fun(bytes: string): string}?
local Layout = { __name = "rfid.Layout" }
Layout.__index = Layout

local CRCS =
  { crc16 = { size = 2, of = checksum.crc16 }, crc32 = { size = 4, of = checksum.crc32 } }

---@param sign "u"|"i"
---@param size integer
---@param order "le"|"be"|""
---@return table
local function integer_field(sign, size, order)
  local format = (order == "le" and "<" or ">") .. (sign == "u" and "I" or "i") .. size
  local most = size == 8 and math.maxinteger or (1 << 8 * size - (sign == "u" and 0 or 1)) - 1
  local least = sign == "u" and 0 or -most - 1
  return {
    size = size,
    expected = ("a whole number from %d to %d"):format(least, most),
    encode = function(value)
      value = type(value) == "number" and math.tointeger(value)
      return value and value >= least and value <= most and string.pack(format, value) or nil
    end,
    decode = function(bytes)
      local value = string.unpack(format, bytes)
      return value >= least and value or nil
    end,
  }
end

---@param date string
---@return boolean
local function is_date(date)
  local year, month, day = date:match("^(%d%d%d%d)%-(%d%d)%-(%d%d)$")
  year, month, day = tonumber(year), tonumber(month), tonumber(day)
  if not year then return false end
  local leap = year % 4 == 0 and (year % 100 ~= 0 or year % 400 == 0)
  local days = ({ 31, leap and 29 or 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 })[month]
  return days ~= nil and day >= 1 and day <= days
end

local DATE = {
  size = 4,
  expected = 'a date like "2026-03-02", or Unix seconds',
  encode = function(value)
    if type(value) == "number" and value >= 0 and value < 2 ^ 37 then
      value = os.date("%Y-%m-%d", math.floor(value))
    end
    return type(value) == "string" and is_date(value) and text.unhex(value) or nil
  end,
  decode = function(bytes)
    local date = text.hex(bytes):gsub("^(....)(..)", "%1-%2-")
    return is_date(date) and date or nil
  end,
}

---The types that take a size.
local SIZED = {}

function SIZED.text(size)
  return {
    expected = ("text of at most %d bytes"):format(size),
    encode = function(value)
      local fits = type(value) == "string" and #value <= size and not value:find("\0", 1, true)
      return fits and value .. ("\0"):rep(size - #value) or nil
    end,
    decode = function(bytes)
      return bytes:match("^[^\0]*")
    end,
  }
end

function SIZED.bytes(size)
  return {
    expected = ("a string of exactly %d bytes"):format(size),
    encode = function(value)
      return type(value) == "string" and #value == size and value or nil
    end,
    decode = tostring,
  }
end

function SIZED.bcd(size)
  if size > 9 then validate.fail("layout.new: a bcd field has at most 9 bytes") end
  return {
    expected = ("a whole number of at most %d digits"):format(2 * size),
    encode = function(value)
      local digits = tostring(type(value) == "number" and math.tointeger(value) or value)
      local fits = digits:find("^%d+$") and #digits <= 2 * size
      return fits and text.unhex(("0"):rep(2 * size - #digits) .. digits) or nil
    end,
    decode = function(bytes)
      return tonumber(text.hex(bytes):match("^%d+$"))
    end,
  }
end

local TYPE_NAMES = { "u8", "u16", "u32", "u16le", "i16", "i32", "text", "bytes", "bcd", "date" }
local SIZE = validate.integer { min = 1, max = 65535, required = true }
local STRING = validate.string { required = true }
local TABLE = validate.table { required = true }
local OPTIONS = {
  offset = validate.integer { min = 0, default = 0 },
  bank = validate.string { default = "user" },
  crc = validate.choice { true, false, "crc16", "crc32" },
}

---@param declared any `{ name, type [, size] }`
---@param index integer
---@return rfid.LayoutField
local function make_field(declared, index)
  local what = ("layout.new: field %d"):format(index)
  validate.value(declared, TABLE, what)
  local name, kind =
    validate.value(declared[1], STRING, what .. ": its name"),
    validate.value(declared[2], STRING, what .. ": its type")
  local sign, width, order = kind:match("^([ui])(%d%d?)(%l?e?)$")
  local size = math.tointeger((tonumber(width) or 1) / 8)
  local field
  if SIZED[kind] then
    size = validate.value(declared[3], SIZE, ("layout.new: the size of %s"):format(name))
    field = tables.merge(SIZED[kind](size), { size = size })
  elseif declared[3] then
    validate.fail("layout.new: %s is a %s, which takes no size", name, kind)
  elseif kind == "date" then
    field = DATE
  elseif size and size >= 1 and size <= 8 and (order == "" or order == "le" or order == "be") then
    field = integer_field(sign, size, order)
  else
    validate.fail("layout.new: %s: %s", name, text.unknown("type", kind, TYPE_NAMES))
  end
  return tables.merge(field, { name = name })
end

---Takes a list of `{ name, type [, size] }`, and `crc`, `offset` and `bank` beside them.
---@param declaration table
---@return rfid.Layout
function layout.new(declaration)
  local named = tables.merge(validate.value(declaration, TABLE, "layout.new: the fields"))
  local self = { fields = {}, names = {}, size = 0 }
  for index, declared in ipairs(declaration) do
    local field = make_field(declared, index)
    if tables.index_of(self.names, field.name) then
      validate.fail("layout.new: %s is there twice", field.name)
    end
    self.fields[index], self.names[index], named[index] = field, field.name, nil
    self.size = self.size + field.size
  end
  if self.size == 0 then validate.fail("layout.new: it has no fields") end
  local options = validate.options(named, OPTIONS, "layout.new")
  self.crc = CRCS[options.crc == true and "crc16" or options.crc]
  self.size = self.size + (self.crc and self.crc.size or 0)
  self.offset, self.bank = options.offset, options.bank
  return setmetatable(self, Layout)
end

---Raises for a value that is missing or does not fit: nothing is ever cut short.
---@param values table<string, any>
---@return string bytes
function Layout:encode(values)
  for name in pairs(validate.value(values, TABLE, "the record")) do
    if not tables.index_of(self.names, name) then
      validate.fail("%s", text.unknown("field", name, self.names))
    end
  end
  local parts = {}
  for index, field in ipairs(self.fields) do
    local kind = validate.kind({ required = true }, field.expected, field.encode)
    parts[index] = validate.value(values[field.name], kind, "the field " .. field.name)
  end
  local bytes = table.concat(parts)
  return bytes .. (self.crc and self.crc.of(bytes) or "")
end

---Fails with `verify_failed` for a wrong CRC or an impossible value. The error has `blank = true`
---if the memory was never written.
---@param bytes string
---@return table<string, any>?, rfid.Error?
function Layout:decode(bytes)
  if #validate.value(bytes, STRING, "the record's bytes") < self.size then
    return nil,
      errors.new(nil, "range", ("the record needs %d bytes, not %d"):format(self.size, #bytes))
  end
  bytes = bytes:sub(1, self.size)
  local values, position, problem = {}, 1, nil
  for _, field in ipairs(self.fields) do
    values[field.name] = field.decode(bytes:sub(position, position + field.size - 1))
    if values[field.name] == nil then problem = ("its %s is not valid"):format(field.name) end
    position = position + field.size
  end
  if self.crc and bytes:sub(position) ~= self.crc.of(bytes:sub(1, position - 1)) then
    problem = "its CRC is wrong, so a write was cut short or it has another layout"
  end
  if not problem then return values end
  local blank = not bytes:find("[^\0]") or not bytes:find("[^\255]")
  local err = errors.new(
    nil,
    "verify_failed",
    blank and "the record is blank" or "the record is damaged: " .. problem
  )
  err.blank = blank
  return nil, err
end

---@param reader rfid.Reader
---@param tag rfid.Tag|string
---@param options rfid.TagOptions?
---@return table<string, any>?, rfid.Error?
function Layout:read(reader, tag, options)
  local place = { bank = self.bank, offset = self.offset, length = self.size }
  local bytes, err = reader:read(tag, tables.merge(options or {}, place))
  if not bytes then return nil, err end
  return self:decode(bytes)
end

---Writes the whole record, and reads it back.
---@param reader rfid.Reader
---@param tag rfid.Tag|string
---@param values table<string, any>
---@param options rfid.TagOptions?
---@return true?, rfid.Error?
function Layout:write(reader, tag, values, options)
  local place = { bank = self.bank, offset = self.offset, data = self:encode(values) }
  return reader:write(tag, tables.merge(options or {}, place))
end

return layout
