---Internal. Options that hold a secret: as a string, `{ file = PATH }` or `{ env = NAME }`. No
---error quotes the secret.
local files = require "rfid.internal.script.files"
local validate = require "rfid.internal.base.validate"

local secret = {}

local SOURCE = { file = validate.string(), env = validate.string() }

---Reads a secret from its file or variable. Raises if that does not exist.
---@param source {file: string?, env: string?}
---@param name string What to call it in an error.
---@return string content Without the end of its last line.
function secret.fetch(source, name)
  source = validate.options(source, SOURCE, name)
  if (source.file == nil) == (source.env == nil) then
    validate.fail("%s: give either file or env", name)
  end
  local content, problem
  if source.file then
    content, problem = files.read_text(files.locate(source.file), 1)
  else
    content, problem = os.getenv(source.env), ("the variable %s is not set"):format(source.env)
  end
  if not content then validate.fail("%s: %s", name, problem) end
  return (content:gsub("\r?\n$", ""))
end

---@alias rfid.Secret string|{file: string}|{env: string}

---@param spec {required: boolean?}?
---@return rfid.Kind
function secret.kind(spec)
  spec = { secret = true, required = spec and spec.required }
  return validate.kind(
    spec,
    "one line of text, { file = PATH } or { env = NAME }",
    function(value, name)
      if type(value) == "table" then value = secret.fetch(value, name) end
      return type(value) == "string" and not value:find "[\0-\8\10-\31\127]" and value or nil
    end
  )
end

return secret
