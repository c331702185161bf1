-- Loads the target of that name, and returns its function. A target has `check(input)`, which
-- raises if a property fails, and `seeds`, which are written to $TAGLOOM_SEEDS if that is set.
local name = ...

-- With the chunk names of the binary, by which the library tells its own code from a script's.
table.insert(package.searchers, 2, function(module)
  local path = package.searchpath(module, "stdlib/?.lua;stdlib/?/init.lua")
  if not path then return nil end
  local file <close> = assert(io.open(path, "rb"))
  return assert(load(file:read "a", "@tagloom:" .. path:match "/(.*)"))
end)

-- Nothing but the input may decide which lines run.
require "tagloom.test_runner.determinism"(0)
package.loaded["rfid.internal.base.pace"] = function() end

local target = dofile(("tests/fuzz/lua/%s.lua"):format(name))
local folder = os.getenv "TAGLOOM_SEEDS"
for index, seed in ipairs(folder and target.seeds or {}) do
  local file <close> = assert(io.open(("%s/%d"):format(folder, index), "wb"))
  file:write(seed)
end
return target.check
