---Internal. Reads and compiles a script or one of its modules.
local encoding = require "rfid.internal.encoding"
local log = require "rfid.internal.log"

local source = {}

local MAX_BYTES = 16 << 20

---@param path string
---@return string?, string?
local function read(path)
  local file <close>, problem = io.open(path, "rb")
  if not file then return nil, "cannot open " .. problem end
  -- Measured first, since asking to read up to the limit would allocate all of it.
  local size = file:seek("end")
  file:seek("set")
  local _, unreadable = file:read(0)
  if unreadable then return nil, ("cannot read %s: %s"):format(path, unreadable) end
  if size and size > MAX_BYTES then
    return nil, ("cannot load %s: it is larger than %d MiB"):format(path, MAX_BYTES >> 20)
  end
  return file:read("a")
end

---Lua names only the first byte of a character that it does not expect.
---@param problem string
---@return string
local function with_hint(problem)
  if not problem:find("near '<\\[12]%d%d>'$") then return problem end
  return problem
    .. " (a typographic quote, dash or no-break space, or an accent in a name:"
    .. " retype that line in a plain text editor)"
end

---Returns the compiled file and whether it holds any text, or nil and what is wrong with it.
---@param path string
---@param globals table
---@return function?, boolean|string
function source.compile(path, globals)
  local bytes, problem = read(path)
  if not bytes then return nil, problem end
  local code, note = encoding.to_utf8(bytes)
  if not code then return nil, ("cannot load %s: %s"):format(path, note) end
  if note then log.warn(("%s: %s (save it as UTF-8)"):format(path, note)) end
  local chunk, mistake = load(code:gsub("^#", "--", 1), "@" .. path, "t", globals)
  if not chunk then return nil, with_hint(mistake) end
  return chunk, code:find("%S") ~= nil
end

return source
