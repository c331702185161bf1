---Internal. One field of a template: its commands up to ^FS. Its text is sent with ^FH, so that
---nothing in it can be a command.
local escapes = require "rfid.printer.escapes"

---@class rfid.TemplateField
---@field names string[] Of its values, in order.
---@field data rfid.ZplCommand? Its ^FD or ^FV.
---@field private texts string[] The template's own bytes, before each value and after the last.
---@field private commands rfid.ZplCommand[]
---@field private escape rfid.Escape?
---@field private charset string? To go back to, if the template's is not UTF-8.
---@field private has_own_codes boolean? It gives characters by their codes in that character set.
local Field = {}
Field.__index = Field

local MAX_BYTES = 3072 -- of ^FD
local NOT_ASCII = "[\x80-\xFF]"
-- These give characters of the text a meaning, or pass it on to fields that cannot be seen.
local NOT_WITH_VALUES = { ["^FC"] = true, ["^FE"] = true, ["^FN"] = true, ["^SF"] = true }

---@param commands rfid.ZplCommand[]
---@return string
function Field.join(commands)
  local texts = {}
  for index, command in ipairs(commands) do
    texts[index] = command.name .. command.rest
  end
  return table.concat(texts)
end

---@private
---@param written string
---@param indicator string? That of the template's own ^FH.
function Field:add_text(written, indicator)
  local bytes = not indicator and written
    or written:gsub(indicator:gsub("%p", "%%%0") .. "(%x%x)", function(hex)
      local byte = tonumber(hex, 16)
      self.has_own_codes = self.has_own_codes or byte >= 0x80
      return string.char(byte)
    end)
  table.insert(self.texts, bytes)
end

---@private
---@param indicator string?
---@return string? problem
function Field:split(indicator)
  local written, from = self.data.rest, 1
  for first, name, after in written:gmatch "(){{%s*([%w_.\x80-\xFF-]+)%s*}}()" do
    self:add_text(written:sub(from, first - 1), indicator)
    table.insert(self.names, name)
    from = after
  end
  self:add_text(written:sub(from), indicator)
  if select(2, written:gsub("{{", "")) == #self.names then return nil end
  return "write a field as {{name}}, with letters, digits and _"
end

---@param commands rfid.ZplCommand[]
---@param charset string? The parameters of the ^CI in force.
---@return rfid.TemplateField?, string? problem
function Field.new(commands, charset)
  local self = setmetatable({ commands = {}, names = {}, texts = {} }, Field)
  local indicator, obstacle
  self.charset = charset ~= "28" and charset or nil
  for _, command in ipairs(commands) do
    if command.name == "^FD" or command.name == "^FV" then
      if self.data then return nil, ("the field of line %d has no ^FS"):format(self.data.line) end
      self.data = command
    end
    if command.name == "^FH" then
      indicator = command.rest:match "^." or "_"
    else
      table.insert(self.commands, command)
    end
    obstacle = NOT_WITH_VALUES[command.name] and command.name or obstacle
  end
  local problem = self.data and self:split(indicator)
  if problem or not self.names[1] then return not problem and self or nil, problem end
  if obstacle then return nil, "a {{name}} cannot be in a field with " .. obstacle end
  self.escape, problem = escapes.choose(self.commands, self.texts)
  return self.escape and self, problem
end

---@private
---@param values table<string, string>
---@return string? bytes, string? problem
function Field:text_with(values)
  local bytes = self.texts[1]
  for index, name in ipairs(self.names) do
    local value, escaped, problem = values[name], nil, "is not UTF-8"
    if utf8.len(value) then
      escaped, problem = self.escape.value(value, bytes)
    end
    if not escaped then return nil, ('the field "%s" %s'):format(name, problem) end
    bytes = bytes .. escaped .. self.texts[index + 1]
  end
  local problem = #bytes > MAX_BYTES and ("has over %d bytes"):format(MAX_BYTES)
    or self.escape and self.escape.whole and self.escape.whole(bytes)
  if not problem then return bytes end
  return nil, ('the field "%s" %s'):format(table.concat(self.names, '" with "'), problem)
end

---@param values table<string, string>
---@return string? zpl, string? problem
function Field:fill(values)
  if not self.data then return Field.join(self.commands) .. "^FS" end
  local bytes, problem = self:text_with(values)
  if not bytes then return nil, problem end
  local is_unicode = self.data.rest:find(NOT_ASCII)
  for _, name in ipairs(self.names) do
    is_unicode = is_unicode or values[name]:find(NOT_ASCII)
  end
  local switches = is_unicode and self.charset
  if switches and self.has_own_codes then
    return nil, ("the field mixes UTF-8 with codes of ^CI%s (use ^CI28)"):format(self.charset)
  end
  local hex, count = bytes:gsub("[%c%^~_\x80-\xFF]", function(byte)
    return ("_%02X"):format(byte:byte())
  end)
  local data = (switches and "^CI28" or "") .. (count > 0 and "^FH_" or "") .. self.data.name
  local commands = {}
  for index, command in ipairs(self.commands) do
    commands[index] = command == self.data and { name = data, rest = hex } or command
  end
  return Field.join(commands) .. "^FS" .. (switches and "^CI" .. self.charset or "")
end

return Field
