-- Runs inside the binary: a healthy reader beside whatever is pushed past a limit. Returns a
-- function that raises unless that reader has lost nothing, delivers events and answers calls.
local rfid = require "rfid"

local reader = rfid.reader("bystander", "simatic+sim://")
local sim, story = reader.sim, {}
local resident, visitor = sim:make_id(1), sim:make_id(2)

sim:place(resident)
for _, event in ipairs { "arrive", "depart", "offline" } do
  reader:on(event, function(about)
    local entry = event .. " " .. (about.id or about.reason)
    if entry ~= "arrive " .. resident then table.insert(story, entry) end
  end)
end

local function expect(entry)
  for _ = 1, 12000 do
    if story[1] then break end
    rfid.sleep(0.005)
  end
  local next_entry = table.remove(story, 1)
  assert(next_entry == entry, ("the bystander had %s in place of %s"):format(next_entry, entry))
end

local checks = 0
return function()
  checks = checks + 1
  sim:place(visitor)
  expect("arrive " .. visitor)
  local data = ("%04d"):format(checks)
  assert(reader:write(visitor, { data = data }))
  assert(sim:tag(visitor):memory("user"):sub(1, 4) == data)
  sim:remove(visitor)
  expect("depart " .. visitor)
  assert(reader:present()[1].id == resident)
end
