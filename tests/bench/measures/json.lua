-- Encoding tags beside Debian's lua-cjson, and how long JSON keeps other tasks from running. All is
-- in CPU time, so that it leaves out when the host takes the core away.
local harness = require "harness"
local usage = require "usage"

local SCRIPT = [[
  local cjson, json = require "cjson", require "rfid.json"
  local list, by_id = {}, {}
  for n = 1, tonumber(arg[1]) do
    list[n] = { id = ("%024X"):format(n), reader = "dock", point = "1", antenna = n % 4 + 1,
                time = 1767600000 + n * 0.001234, rssi = -(400 + n % 300) / 10, reads = n }
    by_id[list[n].id] = list[n]
  end
  local text = json.encode(list)

  -- Prints how long the call took, and the longest time between two turns of another task.
  local function measure(name, call, argument)
    local began = os.clock()
    local turn, longest, ended = began, 0, nil
    rfid.spawn(function()
      call(argument)
      ended = os.clock()
    end)
    repeat
      rfid.sleep(0)
      turn, longest = os.clock(), math.max(longest, os.clock() - turn)
    until ended
    print(name, 1000 * (ended - began), 1000 * longest)
  end

  for _ = 1, arg[2] do
    measure("cjson_list", cjson.encode, list)
    measure("list", json.encode, list)
    measure("cjson_by_id", cjson.encode, by_id)
    measure("by_id", json.encode, by_id)
    measure("decode", json.decode, text)
  end
  print(#text .. " bytes")]]

return function(report, scaled)
  local script = harness.script("json.lua", SCRIPT)
  local coder = harness.tagloom("run", script, tostring(scaled(8000, 1)), tostring(scaled(21, 1)))
  local out, times, holds = coder:ends_with(0).out, {}, {}
  for name, time, hold in out:gmatch "(%S+)\t(%S+)\t(%S+)" do
    times[name] = times[name] or {}
    table.insert(times[name], tonumber(time))
    holds[name] = math.max(holds[name] or 0, tonumber(hold))
  end
  local function median(name)
    return usage.percentile(times[name], 50)
  end
  for _, shape in ipairs { "list", "by_id" } do
    local ratio = median(shape) / median("cjson_" .. shape)
    local words = shape == "list" and "in a list" or "by their ids"
    report("json.encode of 8,000 tags " .. words, "%.1f ms", median(shape))
    report("  against lua-cjson", "%.2f times", ratio, { most = 2 })
    report("  longest hold of the loop", "%.1f ms", holds[shape], { most = 5 })
  end
  local megabytes = out:match "(%d+) bytes" / 1e6
  report("json.decode holds the loop, for each megabyte", "%.0f ms", median "decode" / megabytes)
end
