---Internal. The globals of one version of the script. Each version has its own, and its own copies
---of the site's modules, so that a new one loads beside the old one without disturbing it.
local source = require "rfid.internal.script.source"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local environment = {}

local MODULE_NAME = validate.string { required = true }

---Runs `require` itself, for installed modules. They load once, and all versions share them.
---@param own_package table
---@param name string
---@return boolean, any, any
local function require_installed(own_package, name)
  local cpath = package.cpath
  package.cpath = own_package.cpath
  local found, module, where = pcall(require, name)
  package.cpath = cpath
  return found, module, where
end

---@param own_package table
---@param name string
---@return string?
local function find_own_module(own_package, name)
  if name == "rfid" or name:find("^rfid%.") then return nil end
  local path = source.find_saved(name, own_package.path)
    or package.searchpath(name, own_package.path)
  return path ~= package.searchpath(name, package.path) and path or nil
end

---@param globals table
---@param path string?
---@return function
local function compile(globals, path)
  local chunk, problem = globals.loadfile(path)
  return chunk or error(problem, 0)
end

---In Lua, unlike the original, so that a module can wait while it loads.
---@param globals table
---@param folder string
---@param note_file fun(path: string)
---@return fun(name: string): any, any
local function new_require(globals, folder, note_file)
  local own_package, loading = globals.package, {}
  return function(name)
    validate.value(name, MODULE_NAME, "require: the module's name")
    if own_package.loaded[name] then return own_package.loaded[name] end
    local path, loader = find_own_module(own_package, name), own_package.preload[name]
    if not path and not loader then
      local found, module, where = require_installed(own_package, name)
      if found then return module, where end
      local expected = folder .. name:gsub("%.", "/") .. ".lua"
      note_file(expected)
      if type(module) == "string" and module:find("^module '.-' not found") then
        validate.fail(
          "module '%s' not found: there is no %s, and none is installed",
          name,
          expected
        )
      end
      error(module, 0)
    end
    if loading[name] then
      validate.fail("module '%s' is required while it is still loading", name)
    end
    loading[name] = true
    local _ <close> = setmetatable({}, {
      __close = function()
        loading[name] = nil
      end,
    })
    if not loader then
      note_file(path)
      loader = compile(globals, path)
    end
    local module = loader(name, path)
    if module == nil then module = rawget(own_package.loaded, name) or true end
    own_package.loaded[name] = module
    return module, path
  end
end

---@param globals table
---@param note_file fun(path: string)
local function add_loaders(globals, note_file)
  function globals.load(chunk, name, mode, ...)
    if select("#", ...) > 0 then return load(chunk, name, mode, ...) end
    return load(chunk, name, mode, globals)
  end
  function globals.loadfile(path, mode, own_globals)
    if path == nil then return load(io.stdin:read "a", "=stdin", mode, own_globals or globals) end
    local chunk, problem = source.compile(path, own_globals or globals)
    if chunk then return chunk end
    return nil, problem
  end
  function globals.dofile(path)
    if path then note_file(path) end
    return compile(globals, path)()
  end
end

---@param folder string The script's, with its slash.
---@param extras table Further globals.
---@param note_file fun(path: string) Hears of each file whose saving should cause a reload.
---@return table
function environment.new(folder, extras, note_file)
  local globals = setmetatable(tables.merge(_G, extras), { __index = _G })
  globals._G = globals
  globals.package = tables.merge(package, {
    path = ("%s?.lua;%s?/init.lua;%s"):format(folder, folder, package.path),
    cpath = ("%s?.so;%s"):format(folder, package.cpath),
    loaded = setmetatable({ _G = globals }, { __index = package.loaded }),
    preload = {},
  })
  globals.package.loaded.package = globals.package
  globals.require = new_require(globals, folder, note_file)
  add_loaders(globals, note_file)
  return globals
end

return environment
