---Internal. Reads and compiles a script or one of its modules.
local files = require "rfid.internal.script.files"
local log = require "rfid.internal.base.log"

local source = {}

local MAX_MIB = 16

---Adds advice to a syntax error about a non-ASCII character, of which Lua shows only the first
---byte.
---@param problem string
---@return string
local function with_hint(problem)
  if not problem:find("near '<\\[12]%d%d>'$") then return problem end
  return problem
    .. " (a typographic quote, dash or no-break space, or an accent in a name:"
    .. " retype that line in a plain text editor)"
end

---Returns the compiled file and its text, or nil and what is wrong with it.
---@param path string
---@param globals table
---@return function?, string
function source.compile(path, globals)
  local code, note = files.read_text(path, MAX_MIB)
  if not code then return nil, note end
  if note then log.warn(("%s: %s (save it as UTF-8)"):format(path, note)) end
  local chunk, mistake = load(code:gsub("^#", "--", 1), "@" .. path, "t", globals)
  if not chunk then return nil, with_hint(mistake) end
  return chunk, code
end

return source
