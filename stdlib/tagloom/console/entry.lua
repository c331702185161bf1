---Internal. Compiles what was typed at a prompt.
local entry = {}

---Compiles the entry as an expression if it is one, or else as statements. A leading `local` is
---dropped, since its variable would be gone by the next entry.
---@param code string
---@param globals table?
---@return function?, string?
function entry.compile(code, globals)
  local function compile(source)
    return load(source, "=console", "t", globals)
  end
  local expression, as_expression = compile("return " .. code)
  if expression then return expression end
  local statements, problem = compile(code)
  if not statements then return nil, as_expression:find "<eof>$" and as_expression or problem end
  return compile((code:gsub("^%s*local%s", ""))) or statements
end

---Whether the entry is incomplete, so that the console should read another line.
---@param code string
---@return boolean
function entry.is_unfinished(code)
  local chunk, problem = entry.compile(code)
  return not chunk and problem:find "<eof>$" ~= nil
end

return entry
