-- Runs the Lua examples of doc pages, and shipped scripts: today's, or those of a release.
local harness = require "harness"

local Examples = {}
Examples.__index = Examples

-- `scripts` is the folder of the shipped scripts and their lists. `may_warn` lets `check` warn.
function Examples.new(options)
  return setmetatable(options, Examples)
end

function Examples.files(pattern)
  local pipe <close> = io.popen("ls -d " .. pattern .. " 2>/dev/null")
  local names = {}
  for name in pipe:lines() do
    table.insert(names, name)
  end
  assert(#names > 0)
  return names
end

-- Each has its `line` and `code`. One that is a test has as `tested` the script before it.
function Examples.of_page(path)
  local text, found, script = harness.read(path), {}, nil
  for position, code in text:gmatch "()```lua\n(.-)```" do
    local line = harness.count(text:sub(1, position), "\n") + 1
    local tested = code:find 'require "rfid.test"' and script
    script = tested or code
    table.insert(found, { line = line, code = code, tested = tested })
  end
  return found
end

-- The lists and templates that examples may name.
function Examples:copy_data_files()
  for _, path in ipairs(Examples.files(("%s/*.csv %s/*.zpl"):format(self.scripts, self.scripts))) do
    harness.write(path:match "[^/]*$", harness.read(path))
  end
end

-- Two minutes of line time, on simulators, with the shipped lists beside the script.
function Examples:run_for_a_while(code, ...)
  self:copy_data_files()
  harness.write("example.lua", 'require("rfid").after(120, os.exit); ' .. code)
  local process = harness.tagloom("run", "--sim", "--internal-virtual-time", "example.lua", ...)
  assert(not process:ends_with(0).err:find "%d error ", process:describe())
  return process
end

function Examples:passes_check(path)
  local out = harness.tagloom("check", path):ends_with(0).out
  local has_warnings = out:find(path .. ": no mistakes, ", 1, true)
  local without_lists = out:gsub("[^\n]* taken, %d+ skipped\n", ""):gsub("  [^\n]*\n", "")
  assert(without_lists == path .. ": no mistakes\n" or self.may_warn and has_warnings, out)
end

local function squeezed(text)
  return (text:gsub("%s+", " "):gsub(" $", ""))
end

-- It must print, in order, what follows each of its `-->`.
function Examples:verify(example)
  local code = example.code
  if example.tested then
    self:copy_data_files()
    harness.write("station.lua", example.tested)
    return harness.tagloom("test", harness.write("station_test.lua", code)):ends_with(0)
  end
  local printed, from = squeezed(self:run_for_a_while(code).out), 1
  for expected in code:gmatch "%-%-> ([^\n]*)" do
    from = select(2, printed:find(squeezed(expected), from, true))
    assert(from, ("%q is not in %q"):format(expected, printed))
  end
  self:passes_check(harness.write("example.lua", code))
end

return Examples
