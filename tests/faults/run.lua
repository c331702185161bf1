-- Runs seed_test.lua once for each seed, a process each.    tagloom run run.lua [FIRST [COUNT]]
local child = require "tagloom.dry_run.child"
local rfid = require "rfid"
local text = require "rfid.internal.base.text"

local TEST = (arg[0]:match "^.*/" or "") .. "seed_test.lua"

local first, count = math.tointeger(tonumber(arg[1] or 1)), math.tointeger(tonumber(arg[2] or 1000))
if not (first and count and count > 0) then
  io.stderr:write "FIRST must be a whole number, and COUNT one from 1 up\n"
  rfid.exit(2)
end

io.stdout:setvbuf "line"
local totals, failed = {}, 0
for seed = first, first + count - 1 do
  local result = child.run("test", {}, { "--seed=" .. seed, "--internal-test=1", TEST })
  local failure = result.abnormal_end or "it ended without a verdict"
  for _, record in ipairs(result.records) do
    local kind, detail = table.unpack(record)
    if kind == "count" then totals[detail] = (totals[detail] or 0) + tonumber(record[3]) end
    if kind == "failed" or kind == "passed" then
      failure = kind == "failed" and detail
      break
    end
  end
  if count == 1 then io.write(result.log) end
  if failure then
    failed = failed + 1
    print(("seed %d FAILED: %s\n  repeat it with: ./dev faults %d 1"):format(seed, failure, seed))
  end
end

for _, name in ipairs(text.sorted_keys(totals)) do
  print(("%9d  %s"):format(totals[name], name))
end
print(("%d of %d seeds passed, from seed %d"):format(count - failed, count, first))
rfid.exit(failed == 0 and 0 or 1)
