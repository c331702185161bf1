-- What the trace specs share: recording a scene, and playing it again.
local bench = require "bench"
local record = require "tagloom.trace.record"
local rfid = require "rfid"

local tape = {}

function tape.read(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read "a"
end

function tape.write(content)
  local path = os.tmpname()
  finally(function()
    os.remove(path)
  end)
  local file <close> = assert(io.open(path, "wb"))
  file:write(content)
  return path
end

-- Returns the trace's path, and what `scene` returned.
function tape.record(scene)
  local path = tape.write ""
  assert(record.start(path))
  finally(record.stop)
  local result = scene()
  record.stop()
  return path, result
end

-- The path of what the flight recorder holds.
function tape.of_recorder()
  local parts = {}
  record.read_recorder(function(lines)
    table.insert(parts, lines)
  end)
  return tape.write(table.concat(parts))
end

function tape.open(family, path, options, query)
  return bench.open(("%s+replay://%s%s"):format(family, path, query or ""), options)
end

-- Stands in for the simulator in a replay, so that one scene serves both runs.
local function scenery_of(sim)
  return setmetatable({
    make_id = function(_, number)
      return sim:make_id(number)
    end,
  }, {
    __index = function()
      return function() end
    end,
  })
end

-- Runs `scene(reader, sim, note)` on a simulator and then on its trace, and requires the same notes
-- of both. `note(result, err)` keeps an outcome; the events are noted too.
function tape.both_ways(family, scene, recorded_options, replayed_options)
  local function run(reader, sim)
    local story = {}
    local function note(result, err)
      table.insert(story, result == nil and err.code or result)
    end
    scene(reader, sim, note)
    reader:close()
    return story
  end
  local sim
  local path, recorded = tape.record(function()
    local reader = bench.open(family .. "+sim://", recorded_options)
    sim = reader.sim
    return run(reader, sim)
  end)
  local replayed = run(tape.open(family, path, replayed_options), scenery_of(sim))
  assert.same(recorded, replayed, table.concat(bench.log, "\n"))
  assert.equal(0, bench.logged "the replay has stopped", table.concat(bench.log, "\n"))
  return recorded, path
end

function tape.note_events(reader, note, ...)
  for _, name in ipairs { ... } do
    reader:on(name, function(details)
      note(name .. " " .. (details.id or details.reason or ""))
    end)
  end
end

function tape.offline_reason(reader)
  local reason = bench.listen(reader, "offline").await("offline", 1).reason
  rfid.sleep(0.1)
  return reason
end

return tape
