-- Runs the measures, and prints each figure beside its target.    run.lua [--quick] [NAME...]
-- With --quick the loads are a hundredth, which shows only that the measures work.
package.path = "tests/bench/?.lua;tests/system/?.lua;" .. package.path
local harness = require "harness"

local MEASURES = {
  "node_red",
  "reads",
  "readers",
  "serial",
  "labels",
  "portal",
  "outbox",
  "reload",
  "clients",
  "idle",
  "json",
  "library",
}

local quick = arg[1] == "--quick" and table.remove(arg, 1)
local missed = 0

local function scaled(amount, least)
  if not quick then return amount end
  return least and math.max(amount // 100, least) or amount / 100
end

local function report(what, format, figure, target)
  local verdict = ""
  if target and not quick then
    local met = figure >= (target.least or 0) and figure <= (target.most or math.huge)
    missed = missed + (met and 0 or 1)
    verdict = ("%s (at %s %g)"):format(
      met and "met" or "MISSED",
      target.least and "least" or "most",
      target.least or target.most
    )
  end
  print((("%-62s %16s  %s"):format(what, format:format(figure), verdict):gsub(" +$", "")))
end

io.stdout:setvbuf "line"
math.randomseed(1)
for _, name in ipairs(arg[1] and arg or MEASURES) do
  if not package.searchpath("measures." .. name, package.path) then
    io.stderr:write(("no measure %q: there are %s\n"):format(name, table.concat(MEASURES, ", ")))
    os.exit(2)
  end
  local ran, problem = xpcall(require("measures." .. name), debug.traceback, report, scaled)
  harness.clean_up()
  assert(ran, problem)
end
print(missed == 0 and "Done." or ("Done. Targets missed: %d"):format(missed))
os.exit(0)
