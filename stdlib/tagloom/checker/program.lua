---Internal. Reads a script and its own modules for `check`, without running them.
local files = require "rfid.internal.script.files"
local names = require "tagloom.checker.names"
local outline = require "tagloom.checker.outline"
local paths = require "rfid.internal.base.paths"
local source = require "rfid.internal.script.source"

---@class rfid.Program
---@field nodes rfid.Node[]
---@field places table<rfid.Node, string> As FILE:LINE.
---@field globals table<string, rfid.Variable>
---@field own table<string, true> The modules that are beside the script.
---@field readers table<string, rfid.SeenReader> By the place that made them.
---@field problems string[] Files that do not compile.
---@field notes string[] Files that are too large to be outlined.
---@field incomplete boolean? A file was not parsed, so it may define further globals.

local MAX_MIB = 16
-- A larger file is data, and its outline would not fit in memory.
local MAX_OUTLINE_BYTES = 512 << 10

---@param program rfid.Program
---@param path string
---@return rfid.Node[]
local function read_file(program, path)
  local compiled, problem = source.compile(path, {})
  local code = compiled and files.read_text(path, MAX_MIB)
  if not compiled then table.insert(program.problems, problem) end
  if code and #code <= MAX_OUTLINE_BYTES then
    return outline(code:gsub("^#", "--", 1), program.globals)
  end
  if code then
    local note = "%s:1: it is over %d KiB, so only its syntax is checked"
    table.insert(program.notes, note:format(path, MAX_OUTLINE_BYTES >> 10))
  end
  program.incomplete = true
  return {}
end

---@param script string
---@param loaded string[] Further files that it is known to load.
---@return rfid.Program
return function(script, loaded)
  local program = { nodes = {}, places = {}, globals = {}, own = {}, readers = {}, problems = {} }
  program.notes = {}
  local folder = paths.folder_of(script)
  local queue, seen = { script, table.unpack(loaded) }, {}
  for _, path in ipairs(queue) do
    path = paths.tidy(path)
    for _, node in ipairs(not seen[path] and read_file(program, path) or {}) do
      table.insert(program.nodes, node)
      program.places[node] = ("%s:%d"):format(path, node.line)
      local module = names.required_by(node)
      local found = module
        and not (module .. "."):find "^rfid%."
        and package.searchpath(module, ("%s?.lua;%s?/init.lua"):format(folder, folder))
      if found then
        program.own[module], queue[#queue + 1] = true, found
      end
    end
    seen[path] = true
  end
  return program
end
