---JSON, with exact 64-bit integers.
local core = require "rfid.core.json"
local errors = require "rfid.internal.base.errors"
local validate = require "rfid.internal.base.validate"
local writer = require "rfid.internal.plant.json_writer"

local json = {
  ---Stands for null, which a table cannot hold as nil.
  ---@type userdata
  null = core.null,
}

local TEXT = validate.string { required = true }
local TABLE = validate.table { default = {} }

---One line, with sorted keys. Raises for what JSON cannot hold, and says where that is.
---Other tasks run in the middle of a large value.
---@param value any
---@return string
function json.encode(value)
  return writer.encode_in_steps(value, "json.encode: the value")
end

---Bad JSON is returned as an error, and never raised. Test the error, since the value can be
---`false`.
---@param text string
---@return any value, rfid.Error? err With `line` and `column`.
function json.decode(text)
  validate.value(text, TEXT, "json.decode: the text")
  local value, cause, line, column
  if #text > writer.MAX_BYTES then
    cause, line, column = ("it is larger than %d MiB"):format(writer.MAX_BYTES >> 20), 1, 1
  else
    text = text:find "^\xEF\xBB\xBF" and text:sub(4) or text
    value, cause, line, column =
      core.decode(text, core.null, writer.OBJECT, writer.MAX_DEPTH, writer.MAX_VALUES)
  end
  if value ~= nil then return value end
  cause, column = cause:gsub(" near '.*", ""), math.max(column, 1) -- it may quote a secret
  local message = ("cannot read the JSON at line %d, column %d: %s"):format(line, column, cause)
  local err = errors.new(nil, "failed", message)
  err.line, err.column = line, column
  return nil, err
end

---Marks a table as an object, so that it is `{}` and not `[]` when it is empty.
---@param fields table?
---@return table fields
function json.object(fields)
  fields = validate.value(fields, TABLE, "json.object: the fields")
  if (getmetatable(fields) or writer.OBJECT) ~= writer.OBJECT then
    validate.fail "json.object: the table already has a metatable"
  end
  return setmetatable(fields, writer.OBJECT)
end

return json
