---Internal. Reads and compiles a script or one of its modules.
local content = require "rfid.internal.script.content"
local files = require "rfid.internal.script.files"
local log = require "rfid.internal.base.log"
local versions = require "rfid.internal.script.versions"

local source = {}

local MAX_MIB = 16
local MAX_KEPT_FILES = 256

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

---Where the running version's saved copy has a module, if it is made from one.
---@param name string
---@param templates string As in `package.path`.
---@return string?
function source.find_saved(name, templates)
  local saved = (versions.current() or {}).saved
  for template in (saved and templates or ""):gmatch "[^;]+" do
    local path = template:gsub("%?", (name:gsub("%.", "/"):gsub("%%", "%%%%")))
    if saved[path] then return path end
  end
  return nil
end

---Returns the compiled file and its text, or nil and what is wrong with it.
---@param path string
---@param globals table
---@param version rfid.Version? By default, the running task's.
---@return function?, string
function source.compile(path, globals, version)
  version = version or versions.current() or {}
  local code, note = version.saved and version.saved[path], nil
  if not code then
    code, note = files.read_text(path, MAX_MIB)
  end
  if not code then return nil, note end
  if note then log.warn(("%s: %s (save it as UTF-8)"):format(path, note)) end
  local chunk, mistake = load(code:gsub("^#", "--", 1), "@" .. path, "t", globals)
  if not chunk then return nil, with_hint(mistake) end
  local is_new = version.sources
    and #version.sources < MAX_KEPT_FILES
    and content.add(version.sources, path, code)
  if is_new and version.on_source then version.on_source() end
  return chunk, code
end

return source
