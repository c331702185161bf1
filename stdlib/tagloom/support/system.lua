---Internal. The versions of the program, its libraries and its system, for a support archive.
local core = require "rfid.core.trace"
local text = require "rfid.internal.base.text"

---@param path string
---@return string
local function read(path)
  local file <close> = io.open(path)
  return file and file:read "a" or ""
end

---@return string
return function()
  local lines = {
    "Tagloom " .. core.version,
    _VERSION,
    read("/etc/os-release"):match 'PRETTY_NAME="?([^"\n]*)' or "an unknown system",
    read("/proc/version"):match "^%S+ %S+ %S+" or "an unknown kernel",
  }
  -- A library's file has its version in its name, and its folder the architecture.
  local libraries = {}
  for path in read("/proc/self/maps"):gmatch " (/[^\n]*%.so[%d.]*)\n" do
    libraries[path] = true
  end
  return table.concat(lines, "\n")
    .. "\n\n"
    .. table.concat(text.sorted_keys(libraries), "\n")
    .. "\n"
end
