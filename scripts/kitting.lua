-- A kitting bench: when a tray is set down, check its parts, note the verdict on its tag, and
-- light a lamp.    tagloom run kitting.lua [ADDRESS]
local rfid = require "rfid"

local bench = rfid.reader("bench", arg[1] or "caen+sim://", { outputs = { green = 1, red = 2 } })

local NAMES = { C0 = "tray", A1 = "housing", A2 = "gasket", A3 = "leaflet" } -- by an id's start
local KIT = { "housing", "gasket", "leaflet" }

---@param tag rfid.Tag
---@return string
local function name_of(tag)
  return NAMES[tag.id:sub(1, 2)] or "unknown tag"
end

---@return string[]
local function missing_parts()
  local here, missing = {}, {}
  for _, tag in ipairs(bench:present()) do
    here[name_of(tag)] = true
  end
  for _, part in ipairs(KIT) do
    if not here[part] then table.insert(missing, part) end
  end
  return missing
end

bench:on("arrive", function(tag)
  print(("%-8s %s"):format(name_of(tag), tag.id))
  if name_of(tag) ~= "tray" then return end
  rfid.sleep(1) -- for the parts on it to be read
  rfid.state.kits = (rfid.state.kits or 0) + 1
  local number, missing = rfid.state.kits, missing_parts()
  local verdict = #missing == 0 and "complete" or "short of " .. table.concat(missing, ", ")
  local note = ("KIT%05d %-5s"):format(number, #missing == 0 and "OK" or "SHORT")
  local written, err = bench:write(tag, { data = note }) -- true only once it was read back
  bench:pulse(written and #missing == 0 and "green" or "red", 0.5)
  print(("kit %d is %s; %s"):format(number, verdict, written and "its tag reads " .. note or err))
end)

-- With a simulator behind the reader, nobody sets trays down, so the script does.
if bench.sim then
  rfid.spawn(function()
    for kit = 1, math.huge do
      for _, start in ipairs(kit % 2 == 1 and { "C0", "A1", "A2", "A3" } or { "C0", "A1", "A2" }) do
        bench.sim:place(("%s%022X"):format(start, kit))
      end
      rfid.sleep(3)
      bench.sim:clear()
      rfid.sleep(2)
    end
  end)
end
