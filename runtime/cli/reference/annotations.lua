---Writes definition files for the Lua language server: one for each public module, and types.lua
---with the types that those lead to.    tagloom run annotations.lua FOLDER SOURCE_LIST
---SOURCE_LIST is a file with the paths of the library's sources, separated by semicolons.
local declarations = require "declarations"
local family_types = require "family_types"
local text = require "rfid.internal.base.text"

local folder = arg[1]

---@param path string
---@return string
local function read(path)
  local file <close> = assert(io.open(path))
  return file:read "a"
end

---@param name string
---@param parts string[]
local function write(name, parts)
  local file = assert(io.open(("%s/%s.lua"):format(folder, name), "w"))
  assert(file:write(table.concat(parts, "\n\n"), "\n"))
  assert(file:close())
end

local types, modules = {}, {}
for path in read(arg[2]):gmatch "[^;\n]+%.lua" do
  local source = read(path)
  local members = declarations.read(source, types)
  local name = path:gsub("/init%.lua$", ".lua"):match "/stdlib/(rfid/?[%w_]*)%.lua$"
  if name and #members > 0 and not source:find "^%-+ ?Internal" then modules[name] = members end
end
for name, class in pairs(family_types) do
  types[name] = class
end

local wanted = {}

---@param annotations string[]
local function want_types_in(annotations)
  for line in table.concat(annotations, "\n"):gmatch "%-%-%-[@|][^\n]*" do
    for name in line:gmatch "rfid%.[%w_.]*%w" do
      if types[name] and not wanted[name] then
        wanted[name] = true
        want_types_in(types[name].lines)
        want_types_in(types[name].methods)
      end
    end
  end
end

for name, members in pairs(modules) do
  want_types_in(members)
  local head = ("---@meta %s\n\nlocal M = {}"):format(name:gsub("/", "."))
  write(name, { head, table.concat(members, "\n\n"), "return M" })
end
for _, class in pairs(family_types) do
  want_types_in(class.lines)
end

local parts = { "---@meta _" }
for _, name in ipairs(text.sorted_keys(wanted)) do
  local lines, methods = table.concat(types[name].lines, "\n"), types[name].methods
  if #methods > 0 then
    lines = ("do\n%s\nlocal M = {}\n\n%s\nend"):format(lines, table.concat(methods, "\n\n"))
  end
  table.insert(parts, lines)
end
write("types", parts)
