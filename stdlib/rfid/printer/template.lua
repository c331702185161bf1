---Internal. Reads a file of ZPL with `{{name}}` in its fields, and fills the values in.
local Field = require "rfid.printer.field"
local files = require "rfid.internal.script.files"
local framing = require "rfid.internal.stream.framing"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local template = {}

---@class rfid.ZplCommand
---@field name string In upper case, with its ^ or ~.
---@field rest string Its parameters or data.
---@field line integer

---@class rfid.Template
---@field path string
---@field parts (string|rfid.TemplateField)[]
---@field label_end integer How many parts come before the ^XZ of the format that prints.
---@field names table<string, true> Of its values.

---A filled template. The commands for its tag go between the two.
---@alias rfid.LabelText {body: string, ending: string}

local MAX_MIB = 1
-- Leaves room for the commands that encode the tag.
local MAX_LABEL_BYTES = framing.MAX_MESSAGE_BYTES - 1024

local RUNS_TO_CARET = { ["^FD"] = true, ["^FV"] = true, ["^FX"] = true }
local PLACES_FIELD = { ["^FO"] = true, ["^FT"] = true }

local ENCODES = "belongs in the options of print, which check and journal it"
local STORED = "is for stored formats, whose barcodes cannot be seen (export the whole label)"
local ASKS = "would disturb the questions that Tagloom asks"
local PREFIX = "changes ZPL's ^, ~ or comma, which Tagloom relies on"
local BINARY = "has binary data (export the picture as ASCII hex or Z64)"

---By name: why, and a pattern if only some parameters are refused.
---@type table<string, string[]>
local REFUSED = { ["^GF"] = { BINARY, "^[BC]" }, ["~DY"] = { BINARY, "^[^,]*,[BC]" } }
for reason, names in pairs {
  [ENCODES] = "^RF ^RL ^RQ ^RZ ^WF ^WT",
  [STORED] = "^DF ^XF",
  [ASKS] = "^HV ~HS",
  [PREFIX] = "^CC ~CC ^CD ~CD ^CT ~CT",
} do
  for name in names:gmatch "%S+" do
    REFUSED[name] = { reason }
  end
end

---Text before the first command is left out, as a printer ignores it.
---@param content string
---@return rfid.ZplCommand[]
local function commands_of(content)
  -- Label designers begin by setting the three special characters to what they are anyway.
  content = content:gsub("[%^~]CD,", ""):gsub("[%^~]CC%^", ""):gsub("[%^~]CT~", "")
  local commands, line, counted = {}, 1, 1
  local at = content:find "[%^~]%a"
  while at do
    local name = content:sub(at, at + 2):upper()
    local following = content:find(RUNS_TO_CARET[name] and "%^" or "[%^~]%a", at + 2)
    line, counted = line + select(2, content:sub(counted, at):gsub("\n", "")), at
    local rest = content:sub(at + 3, (following or 0) - 1):gsub("\n", "")
    if not RUNS_TO_CARET[name] then rest = rest:match "^.*%S" or "" end
    table.insert(commands, { name = name, rest = rest, line = line })
    at = following
  end
  return commands
end

---@param command rfid.ZplCommand
---@param encodes boolean
---@return string?
local function problem_of(command, encodes)
  local name, rest, refused = command.name, command.rest, REFUSED[command.name]
  if refused and rest:upper():find(refused[2] or "") then return name .. " " .. refused[1] end
  if not RUNS_TO_CARET[name] and (name .. rest):find("{{", 1, true) then
    return "a {{name}} can stand only in a field's text, between ^FD and ^FS"
  end
  if encodes and name == "^PQ" and (tonumber(rest:match "^%s*%d+") or 1) > 1 then
    return "^PQ asks for several labels, which would all get the same id"
  end
  return nil
end

---Puts a template together from its commands.
---@class rfid.TemplateBuilder: rfid.Template
---@field pending rfid.ZplCommand[] Those of the field that has not ended.
---@field charset string? The parameters of the last ^CI.
---@field in_format boolean?
---@field prints boolean? The format so far has a field.
local Builder = {}
Builder.__index = Builder

---@return string? problem
function Builder:end_field()
  local field, problem = Field.new(self.pending, self.charset)
  if not field then return problem end
  for _, name in ipairs(field.names) do
    self.names[name] = true
  end
  table.insert(self.parts, field)
  self.pending = {}
  return nil
end

---@return string? problem
function Builder:end_format()
  local problem = self.prints and self.pending[1] and self:end_field()
  if problem then return problem end
  if self.prints and self.label_end then return "this ends a second label (give each its file)" end
  self.label_end = self.prints and #self.parts or self.label_end
  self.in_format, self.prints = false, false
  self:add_text "^XZ"
  return nil
end

---Adds ZPL that is no part of a field, after the commands that were waiting for one.
---@param zpl string
function Builder:add_text(zpl)
  table.insert(self.parts, Field.join(self.pending) .. zpl)
  self.pending = {}
end

---@param command rfid.ZplCommand
---@return string? problem
function Builder:add(command)
  local name = command.name
  if name == "^XA" then
    if self.in_format then return "^XA comes before the ^XZ of the format above" end
    self.in_format = true
    self:add_text "^XA"
  elseif name == "^FX" then
    return nil
  elseif not self.in_format and name:find "^%^" then
    return name .. " is outside ^XA and ^XZ"
  elseif name == "^XZ" then
    return self:end_format()
  elseif name == "^FS" then
    return self:end_field()
  else
    if name == "^CI" then self.charset = command.rest end
    self.prints = self.prints or PLACES_FIELD[name] or RUNS_TO_CARET[name]
    -- Not before the label itself, since a format of settings may save it in the printer.
    if self.prints and not self.charset then
      self.charset = "28"
      table.insert(self.pending, { name = "^CI", rest = self.charset, line = command.line })
    end
    table.insert(self.pending, command)
  end
  return nil
end

---@param path string Beside the script, if it is relative.
---@param encodes boolean The label's tag is to be encoded.
---@return rfid.Template?
---@return string? note What is wrong; or with a template, that its encoding had to be guessed.
function template.load(path, encodes)
  local content, note = files.read_text(files.locate(path), MAX_MIB)
  if not content then return nil, note end
  local self = setmetatable({ path = path, parts = {}, names = {}, pending = {} }, Builder)
  for _, command in ipairs(commands_of(content)) do
    local problem = problem_of(command, encodes) or self:add(command)
    if problem then return nil, ("%s, line %d: %s"):format(path, command.line, problem) end
  end
  if self.in_format then return nil, path .. " is cut short: its last ^XZ is missing" end
  if not self.label_end then return nil, path .. " has no label: ^XA, some fields, and ^XZ" end
  self:add_text ""
  return self, note and ("%s: %s"):format(path, note)
end

local VALUE = validate.kind(nil, "a string or a number", function(value)
  if type(value) == "number" then
    return math.abs(value) < math.huge and tostring(math.tointeger(value) or value) or nil
  end
  return type(value) == "string" and value or nil
end)

---@param loaded rfid.Template
---@param given any
---@return table<string, string>
local function checked_values(loaded, given)
  if type(given) ~= "table" then validate.fail("print: the fields must be a table, by name") end
  local names, values = text.sorted_keys(loaded.names), {}
  for name in pairs(given) do
    if not loaded.names[name] then
      validate.fail("print: %s: %s", loaded.path, text.unknown("field", name, names))
    end
  end
  for _, name in ipairs(names) do
    if given[name] == nil then
      validate.fail('print: %s needs a value for the field "%s"', loaded.path, name)
    end
    values[name] = validate.value(given[name], VALUE, ('print: the field "%s"'):format(name))
  end
  return values
end

---Raises for a field that is missing or unknown.
---@param loaded rfid.Template
---@param given any The values, by name.
---@return rfid.LabelText?
---@return string? problem With a value that its field cannot show.
function template.fill(loaded, given)
  local values, texts = checked_values(loaded, given or {}), {}
  for index, part in ipairs(loaded.parts) do
    local zpl, problem = part, nil
    if type(part) == "table" then
      zpl, problem = part:fill(values)
    end
    if not zpl then return nil, ("%s, line %d: %s"):format(loaded.path, part.data.line, problem) end
    texts[index] = zpl
  end
  local body = table.concat(texts, "", 1, loaded.label_end)
  local ending = table.concat(texts, "", loaded.label_end + 1)
  if #body + #ending > MAX_LABEL_BYTES then return nil, loaded.path .. " comes to over 1 MiB" end
  return { body = body, ending = ending }
end

return template
