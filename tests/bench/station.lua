-- The script under load: it follows the tags at each reader, and keeps a lamp on while a chosen one
-- is there. Once a new mark has arrived at every reader, it prints what they have counted.
local rfid = require "rfid"

local CHOSEN, COUNTED, MARK = 0x43, 0x44, 0x46 -- the first digit of an id: C, D and F
local COUNTERS = { "reads", "present", "bad_frames", "overflows", "reconnects" }

local state, readers = rfid.state, {}
state.handled, state.counted, state.marks = state.handled or 0, state.counted or 0, state.marks or 0

local function print_counts()
  local words = { "handled=" .. state.handled, "counted=" .. state.counted }
  for _, name in ipairs(COUNTERS) do
    local total = 0
    for _, reader in ipairs(readers) do
      total = total + reader:stats()[name]
    end
    table.insert(words, name .. "=" .. total)
  end
  print(table.concat(words, " "))
end

for index, address in ipairs(arg) do
  local reader = rfid.reader("reader" .. index, address, { outputs = { lamp = 1 } })
  readers[index] = reader

  reader:on("arrive", function(tag)
    local kind = tag.id:byte()
    state.handled = state.handled + 1
    if kind == CHOSEN then assert(reader:set_output("lamp", true)) end
    if kind == COUNTED then state.counted = state.counted + 1 end
    if kind ~= MARK then return end
    state.marks = state.marks + 1
    if state.marks % #readers == 0 then print_counts() end
  end)

  reader:on("depart", function(tag)
    local kind = tag.id:byte()
    state.handled = state.handled + 1
    if kind == CHOSEN then assert(reader:set_output("lamp", false)) end
    if kind == COUNTED then state.counted = state.counted + 1 end
  end)
end
