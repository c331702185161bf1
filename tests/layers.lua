-- Fails on an import that points up.    lua5.4 tests/layers.lua [ROOT]
-- The layers are those of the diagram in docs/architecture.md.
local root = arg[1] or "."

-- From the bottom. A folder may use itself and those on earlier lines, but none on its own line.
local LAYERS = {
  "runtime/base",
  "runtime/link runtime/protocols",
  "runtime/reader",
  "runtime/script",
  "bindings",
  "runtime/cli",
  "internal/base",
  "internal/script internal/plant",
  "internal/state",
  "internal/device",
  "internal/stream",
  "internal/lua_family",
  "internal/reader",
  "internal/replay rfid/drivers rfid/sim",
  "rfid/epc rfid/gs1",
  "rfid/checksum rfid/csv rfid/journal rfid/json rfid/layout rfid/metrics rfid/store",
  "rfid/reader rfid/modbus rfid/stream rfid/http rfid/mqtt rfid/epcis rfid/panel",
  "rfid/printer rfid/scanner",
  "rfid rfid/outbox rfid/station",
  "rfid/policy rfid/kit rfid/trigger rfid/plc rfid/test",
  "rfid/commission rfid/portal",
  "tagloom/display tagloom/dry_run tagloom/options",
  "tagloom/one_shot",
  "tagloom/report",
  "tagloom/help tagloom/trace tagloom/status tagloom/service",
  "tagloom/probe tagloom/support",
  "tagloom/console tagloom/checker tagloom/test_runner",
  "tagloom/commands",
  "tagloom/cli",
  "tagloom/main",
}

local heights = {}
for height, line in ipairs(LAYERS) do
  for folder in line:gmatch "%S+" do
    heights[folder] = height
  end
end

local function folder_of(path)
  path = path:gsub("^stdlib/", ""):gsub("%.lua$", ""):gsub("/init$", "")
  path = path:gsub("^rfid/internal/", "internal/")
  return path:match "^bindings" or path:match "^[^/]+/[^/]+" or path
end

local function imports_of(path, source)
  local imports = {}
  if path:find "%.lua$" then
    for name in source:gsub("%-%-[^\n]*", ""):gmatch 'require%s*%(?"([%w_.]+)"' do
      local is_own = name:find "^rfid" or name:find "^tagloom%."
      local module = name:find "^rfid%.core%." and "bindings" or name:gsub("%.", "/")
      -- A name that ends in a dot is completed at run time, from a registry.
      if is_own and not name:find "%.$" then table.insert(imports, folder_of(module)) end
    end
  end
  for first in source:gmatch '#include "([%w_]+)[/.]' do
    table.insert(imports, heights["runtime/" .. first] and "runtime/" .. first or nil)
    table.insert(imports, first == "bindings" and first or nil)
  end
  return imports
end

local problems = 0
local function complain(...)
  problems = problems + 1
  io.stderr:write(string.format(...), "\n")
end

local list = "cd '%s' && find runtime bindings stdlib -name '*.[ch]' -o -path 'stdlib/*.lua' | sort"
for path in assert(io.popen(list:format(root))):lines() do
  local file <close> = assert(io.open(root .. "/" .. path))
  local own = folder_of(path)
  if not heights[own] then complain("%s: %s is in no layer of tests/layers.lua", path, own) end
  for _, used in ipairs(heights[own] and imports_of(path, file:read "a") or {}) do
    if used ~= own and (heights[used] or 0) >= heights[own] then
      complain("%s: it imports %s, which is not below %s", path, used, own)
    end
  end
end
os.exit(problems == 0)
