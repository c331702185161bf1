---Internal. Loads a module whose library the package only recommends, and so may be missing.

---@type table<string, string> Not looked for again, since a list asks for each of its cells.
local missing = {}

---@param name string As in bindings/modules.
---@param library string Debian's name for its library, without the version.
---@return table? module
---@return string? advice What to install.
return function(name, library)
  if missing[name] then return nil, missing[name] end
  local loaded, module = pcall(require, "rfid.core." .. name)
  if loaded then return module end
  -- Debian names the package of libzip.so.4 libzip4.
  local version = tostring(module):match(library .. "%.so%.(%d+)")
  missing[name] = version and ("install the package %s%s, and restart"):format(library, version)
    or ("install the package %s-dev, and build Tagloom again"):format(library)
  return nil, missing[name]
end
