---Internal. Options that hold a secret: as a string, `{ file = PATH }` or `{ env = NAME }`. A file
---is read at each use, since credentials are renewed while a script runs. No error quotes a secret.
local files = require "rfid.internal.script.files"
local masking = require "rfid.internal.base.masking"
local mode = require "rfid.internal.base.mode"
local process = require "rfid.core.process"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local secret = {}

---@alias rfid.Secret string|{file: string}|{env: string}

---A checked option that names a file.
---@class rfid.SecretFile
---@field file string
---@field by_path boolean? A library reads it, and so is given its path.
local SecretFile = {}

local SOURCE = { file = validate.string(), env = validate.string() }
local CONTROL_CHARACTER = "[\0-\8\10-\31\127]"
local MAX_WATCHED = 256

---@type table<string, {signature: integer?, changed_at: number}>
local watched, watched_count = {}, 0

---@param source any
---@param name string
---@return {file: string?, env: string?}
local function check_source(source, name)
  source = validate.options(source, SOURCE, name)
  if (source.file == nil) == (source.env == nil) then
    validate.fail("%s: give either file or env", name)
  end
  return source
end

---@param source {file: string?, env: string?}
---@return string? content Without the end of its last line.
---@return string? problem
local function content_of(source)
  local content, problem
  if source.file then
    content, problem = files.read_text(files.locate(source.file), 1)
  else
    content, problem = os.getenv(source.env), ("the variable %s is not set"):format(source.env)
  end
  if not content then return nil, problem end
  content = content:gsub("\r?\n$", "")
  masking.remember(content)
  return content
end

---Reads a secret from its file or variable. Raises if that does not exist.
---@param source {file: string?, env: string?}
---@param name string What to call it in an error.
---@return string content Without the end of its last line.
function secret.fetch(source, name)
  local content, problem = content_of(check_source(source, name))
  return content or validate.fail("%s: %s", name, problem)
end

---An option's value becomes a string or a `rfid.SecretFile`. A missing file raises only under
---`check`, `test` and `--sim`. In a real run it may be gone for a moment, which is an outage.
---With `may_show`, a value that is written in the script is not masked, as befits an address.
---@param spec {required: boolean?, may_show: boolean?}?
---@return rfid.Kind
function secret.kind(spec)
  local may_show = spec and spec.may_show
  spec = { secret = true, required = spec and spec.required }
  return validate.kind(
    spec,
    "one line of text, { file = PATH } or { env = NAME }",
    function(value, name)
      local source = type(value) == "table" and check_source(value, name)
      local file = source and source.file and setmetatable(source, SecretFile)
      if file and not mode.simulates() then
        content_of(source) -- so that it is masked before its first use too
        return file
      end
      if source then value = secret.fetch(source, name) end
      if type(value) ~= "string" or value:find(CONTROL_CHARACTER) then return nil end
      if not (source or may_show) then masking.remember(value) end
      return file or value
    end
  )
end

---An option that names a PEM file. Its value becomes a `rfid.SecretFile`.
secret.PEM = validate.kind(nil, files.EXISTING.expected, function(value, name)
  if type(value) ~= "string" or value:find "\0" then return nil end
  if mode.simulates() then files.EXISTING.convert(value, name) end
  return setmetatable({ file = value, by_path = true }, SecretFile)
end)

---What a checked option stands for at this moment.
---@param value string|rfid.SecretFile
---@return string?, string? problem
function secret.read(value)
  if type(value) == "string" then return value end
  if value.by_path then
    local path = files.locate(value.file)
    if process.signature(path) then return path end
    return nil, "there is no file " .. value.file
  end
  local content, problem = content_of(value)
  if not content then return nil, problem end
  if not content:find "%S" then return nil, value.file .. " is empty" end
  if content:find(CONTROL_CHARACTER) then return nil, value.file .. " is not one line of text" end
  return content
end

---A copy of checked options, with `read` applied to each that names a file.
---@param options table
---@return table?, string? problem
function secret.read_all(options)
  local copy = tables.merge(options)
  for _, name in ipairs(text.sorted_keys(options)) do
    if getmetatable(options[name]) == SecretFile then
      local value, problem = secret.read(options[name])
      if not value then return nil, ("%s: %s"):format(name, problem) end
      copy[name] = value
    end
  end
  return copy
end

---@param file string
---@return number uptime When it was first seen to be as it is. Minus infinity if it always was.
local function changed_at(file)
  local signature, known = process.signature(files.locate(file)), watched[file]
  if not known then
    if watched_count == MAX_WATCHED then
      watched, watched_count = {}, 0
    end
    known = { signature = signature, changed_at = -math.huge }
    watched[file], watched_count = known, watched_count + 1
  elseif known.signature ~= signature then
    known.signature, known.changed_at = signature, task.uptime()
  end
  return known.changed_at
end

---For how long the files that checked options name, at any depth, have been as they are. A change
---counts from the first call that sees it.
---@param options any
---@return number seconds Infinite if none has changed.
function secret.unchanged_for(options)
  if getmetatable(options) == SecretFile then
    local since = changed_at(options.file)
    return task.uptime() - since
  end
  local seconds = math.huge
  for _, value in pairs(options) do
    if type(value) == "table" then seconds = math.min(seconds, secret.unchanged_for(value)) end
  end
  return seconds
end

return secret
