-- Picks what a seed runs: a family, one way to set it up, a script that suits it, and its tags.
local families = require "rfid.internal.reader.families"
local simulators = require "rfid.sim"
local variants_of = dofile(debug.getinfo(1, "S").source:match "^@(.*/)" .. "../variants/init.lua")

local SHIPPED = "../../scripts/"
local KIT_PREFIXES = { "C0", "A1", "A2", "A2", "A3" }

-- `id` gives the n-th tag's, if the simulator's own will not do.
local SCRIPTS = {
  { path = SHIPPED .. "watch_tags.lua", reader = "reader" },
  {
    path = SHIPPED .. "badge.lua",
    reader = "pad",
    outputs = 2,
    id = function(n)
      return n == 1 and "311E4572"
    end,
  },
  { path = SHIPPED .. "dock_door.lua", reader = "door", outputs = 3, inputs = 4 },
  {
    path = SHIPPED .. "kitting.lua",
    reader = "bench",
    outputs = 2,
    gen2 = true,
    crowd = #KIT_PREFIXES,
    id = function(n)
      return ("%s%022X"):format(KIT_PREFIXES[(n - 1) % #KIT_PREFIXES + 1], n)
    end,
  },
  {
    path = SHIPPED .. "encoding.lua",
    reader = "encoder",
    outputs = 2,
    gen2 = true,
    crowd = 1,
    id = function(n)
      return ("E200%020X"):format(n % 3 == 0 and 0 or n)
    end,
  },
  { path = SHIPPED .. "lock_policy.lua", reader = "locker", gen2 = true, crowd = 1 },
}
local EVERY_CALL = { path = "every_call.lua", reader = "reader" }

local function suits(script, sim, gen2)
  return sim.output_count >= (script.outputs or 0)
    and sim.input_count >= (script.inputs or 0)
    and (gen2 or not script.gen2)
end

return function(number, random, features)
  local family = families.names[number % #families.names + 1]
  local setups = variants_of(family)
  local setup = setups[random:integer(0, #setups)] or {}

  local sample = simulators.new(family, setup.sim)
  local tag = sample:place(sample:make_id(1))
  local gen2 = pcall(tag.memory, tag, "reserved")
  local scripts = {}
  for _, script in ipairs(SCRIPTS) do
    if suits(script, sample, gen2) then table.insert(scripts, script) end
  end
  sample:close()

  local script = random:chance(0.6) and EVERY_CALL or scripts[random:integer(1, #scripts)]
  features.modbus, features.transacted = false, features.transacted and family == "simatic"
  local query = { setup.query }
  query[#query + 1] = features.transacted and "transacted=true" or nil
  return {
    family = family,
    address = family .. "+sim://" .. (query[1] and "?" .. table.concat(query, "&") or ""),
    sim_options = setup.sim or {},
    script = script,
    gen2 = gen2,
  }
end
