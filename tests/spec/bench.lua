-- What the specs share: a reader on a simulator, its events, and the log.
local core_log = require "rfid.core.log"
local families = require "rfid.internal.reader.families"
local rfid = require "rfid"

local bench = { log = {} }

local ALL_EVENTS = { "arrive", "depart", "presence", "online", "offline", "alarm" }
local reader_count = 0

function core_log.enabled()
  return true
end

function core_log.write(level, message, fields)
  local parts = { level, message }
  for index, field in ipairs(fields) do
    parts[index + 2] = tostring(field)
  end
  table.insert(bench.log, table.concat(parts, " "))
end

function bench.logged(plain_text)
  local count = 0
  for _, entry in ipairs(bench.log) do
    count = count + (entry:find(plain_text, 1, true) and 1 or 0)
  end
  return count
end

function bench.wait_for(condition, seconds)
  local deadline = rfid.uptime() + (seconds or 60)
  while not condition() do
    if rfid.uptime() > deadline then
      error("waited in vain; the log has:\n" .. table.concat(bench.log, "\n"), 2)
    end
    rfid.sleep(0.005)
  end
end

-- Closed again when the test ends. An internal error in the log fails the test.
function bench.open(url, options)
  reader_count, bench.log = reader_count + 1, {}
  local reader = rfid.reader("reader" .. reader_count, url, options)
  finally(function()
    reader:close()
    assert(bench.logged "internal error" == 0, table.concat(bench.log, "\n"))
  end)
  return reader, reader.sim
end

function bench.online(reader)
  bench.wait_for(function()
    return reader:stats().online
  end)
end

function bench.reconnected(reader, count)
  bench.wait_for(function()
    return reader:stats().online and reader:stats().reconnects == (count or 1)
  end)
end

-- Records events by name. `events.story` has arrivals and departures as "+ID" and "-ID".
function bench.listen(reader, ...)
  local events = { story = {} }
  for _, name in ipairs(... and { ... } or ALL_EVENTS) do
    events[name] = {}
    reader:on(name, function(argument)
      table.insert(events[name], argument)
      local sign = ({ arrive = "+", depart = "-" })[name]
      if sign then table.insert(events.story, sign .. argument.id) end
    end)
  end
  function events.await(name, count, seconds)
    bench.wait_for(function()
      return #events[name] >= count
    end, seconds)
    return events[name][count]
  end
  return events
end

function bench.ids(tags)
  local ids = {}
  for index, tag in ipairs(tags) do
    ids[index] = tag.id
  end
  table.sort(ids)
  return ids
end

function bench.fails(code, result, err)
  assert.is_nil(result)
  assert.equal(code, err.code, tostring(err))
  return err
end

function bench.succeeds(result, err)
  assert(result, tostring(err))
  return result
end

function bench.raises(plain_text, fn, ...)
  local ok, problem = pcall(fn, ...)
  assert.is_false(ok)
  assert.matches(plain_text, tostring(problem), 1, true)
  return problem
end

-- Runs `body` once per registered family. Its `open(options, feature...)` skips the test on a
-- reader without those features.
function bench.each_family(body)
  for _, family in ipairs(families.names) do
    describe(family .. ":", function()
      body(function(options, ...)
        local reader, sim = bench.open(family .. "+sim://", options)
        for _, feature in ipairs { ... } do
          if not reader:can(feature) then pending("it has no " .. feature) end
        end
        return reader, sim
      end, family)
    end)
  end
end

return bench
