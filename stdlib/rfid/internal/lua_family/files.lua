---Internal. Finds and loads a site's own families. Each version of the script loads them anew.
local environment = require "rfid.internal.script.environment"
local log = require "rfid.internal.base.log"
local paths = require "rfid.internal.base.paths"
local process = require "rfid.core.process"
local source = require "rfid.internal.script.source"
local tables = require "rfid.internal.base.tables"
local trace = require "rfid.core.trace"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local files = {
  ---Those of every reader. The layer above sets them.
  ---@type rfid.Schema
  shared_options = {},
}

-- Schemes that are taken, though no codec has their name.
local TAKEN = { "line", "llrps", "tcp", "serial", "listen", "keyboard" }
local USUAL_DATA_FOLDERS = "/usr/local/share:/usr/share"

-- For a tool that runs no script.
local NO_VERSION = { folder = "./", kept = {} }
local warned = {}

---@return rfid.Version
local function version_now()
  return versions.current() or versions.live or NO_VERSION
end

---@param name string
---@return string?
local function search(name)
  local version = version_now()
  local folders = { ((version.folder or ""):gsub("^%./", "")), "/etc/tagloom/" }
  for folder in (os.getenv "XDG_DATA_DIRS" or USUAL_DATA_FOLDERS):gmatch "[^:]+" do
    if folder:find "^/" then table.insert(folders, folder .. "/tagloom/") end
  end
  for _, folder in ipairs(folders) do
    local path = ("%sfamilies/%s.lua"):format(folder, name)
    if version.saved and version.saved[path] or process.signature(path) then return path end
  end
  return nil
end

---Whether a site's own family may have that name.
---@param name string
---@return boolean
function files.is_free(name)
  local is_taken = tables.index_of(TAKEN, name) or tables.index_of(trace.protocols(), name)
  return not is_taken and #name <= 32 and name:find "^%l[%l%d]*$" ~= nil
end

---@param name string
---@return string? path
function files.find(name)
  return files.is_free(name) and search(name) or nil
end

---@param name string Of a built-in family.
function files.warn_if_hidden(name)
  local path = search(name)
  if not path or warned[path] then return end
  warned[path] = true
  log.warn(("%s is not used, since %s is a built-in family: rename the file"):format(path, name))
end

---@param path string
---@param version rfid.Version
---@return rfid.Family
local function load_file(path, version)
  local watch, modules = version.note_file or function() end, {}
  watch(path)
  local globals = environment.new(paths.folder_of(path), {}, function(module)
    watch(module)
    table.insert(modules, tostring(process.signature(module)))
  end)
  local chunk, code = source.compile(path, globals, version)
  if not chunk then validate.fail("%s", code) end
  local ran, given = require("rfid.internal.lua_family.calls").protected(chunk)
  if not ran then validate.fail("%s", given) end
  local taken = tables.merge(files.shared_options, { framing = true, layout = true })
  local definition = require("rfid.internal.lua_family.definition").check(given, path, code, taken)
  return require "rfid.internal.lua_family"(definition, code .. table.concat(modules))
end

---Raises for a mistake in the file.
---@param name string One that `find` finds.
---@return rfid.Family
function files.load(name)
  local version = version_now()
  local loaded = version.kept[files] or {}
  version.kept[files] = loaded
  loaded[name] = loaded[name] or load_file(assert(files.find(name)), version)
  return loaded[name]
end

return files
