-- Compares installed annotations with the library: tagloom run THIS FOLDER MODULE_PATHS
local core = require "rfid.core.reader"
local rfid = require "rfid"
local topics = require "tagloom.help.topics"

local function read(path)
  local file <close> = assert(io.open(arg[1] .. "/" .. path))
  return file:read "a"
end

local types = read "types.lua"
assert(load(types))()

local function declared(class)
  local names = {}
  local body = types:match("\ndo\n%-%-%-@class " .. class .. "[:\n].-\nend\n")
    or types:match("@class " .. class .. "[:\n].-\n\n")
  for _, pattern in ipairs { "@field ([%w_]+)", "function M:([%w_]+)" } do
    for name in body:gmatch(pattern) do
      names[name] = true
    end
  end
  return names
end

local function assert_declares(class, value)
  local names = declared(class)
  for name in pairs(value) do
    assert(names[name], class .. " lacks " .. name)
  end
end

-- A module declares exactly those of its members that the docs define.
for path in arg[2]:gmatch "%S+" do
  local source, name = read(path), path:gsub("%.lua$", ""):gsub("/", ".")
  local module, short = require(name), name:match "[^.]*$"
  assert(load(source))()
  for member in source:gmatch "%f[%w]M%.([%w_]+)" do
    assert(module[member] ~= nil, name .. " has no " .. member)
  end
  for member in pairs(module) do
    local is_documented = #topics.find(short .. "." .. member) > 0
    assert(is_documented == (source:find("M%." .. member .. "[ (]") ~= nil), name .. "." .. member)
  end
end

for _, family in ipairs(core.families()) do
  local reader = rfid.reader(family, family .. "+sim://")
  assert_declares("rfid.Reader", reader)
  assert_declares("rfid.Reader", getmetatable(reader).__index)
  assert_declares("rfid.Native", reader.native)
  assert_declares("rfid." .. family .. ".Native", reader.native)
  assert_declares("rfid.ReaderOptions", require("rfid.drivers." .. family).options)
  assert_declares("rfid.Stats", reader:stats())
  reader:close()
end

local function listed_in_complaint(...)
  local complaint = select(2, pcall(...))
  return (complaint:match "there are: (.*)" or complaint:match "one of (.*), not"):gmatch "[%w_]+"
end

local reader = rfid.reader("reader", "caen+sim://")
for event in listed_in_complaint(reader.on, reader, "?", print) do
  assert(types:find('@overload fun(self, event: "' .. event .. '"', 1, true), event)
end
for feature in listed_in_complaint(reader.can, reader, "?") do
  assert(types:match("@alias rfid.Feature.-\n\n"):find('"' .. feature .. '"'), feature)
end
for fault in listed_in_complaint(reader.sim.fault, reader.sim, "?") do
  assert(types:match("@alias rfid.sim.Fault\n.-\n\n"):find('"' .. fault .. '"'), fault)
end
print "agree"
