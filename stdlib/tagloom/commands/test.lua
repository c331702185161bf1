---Internal. `tagloom test`: one child process lists a file's tests, and one more runs each.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Run a script's tests on simulated readers, in virtual time",
  usage = "[OPTIONS] (FILE... | --family NAME)",
  examples = {
    "tagloom test tests/*_test.lua",
    'tagloom test --filter "lost link" --seed 7 tests/station_test.lua',
    "tagloom test --family chafon",
  },
  options = {
    options.text("filter", "TEXT", "Run only the tests with this in their name"),
    options.text("family", "NAME", "Test a reader family against its simulator"),
    options.number("seed", "N", 0, 0xFFFFFFFF, "Decides all that is random (default 1)"),
    options.flag("tap", "Print the Test Anything Protocol"),
    options.number("internal-test", "N", 0, 0xFFFFFFFF),
  },
  required_operand = "the file of tests",
  operand_option = "family",
}
if ... == "declaration only" then return command end

local child = require "tagloom.dry_run.child"
local process = require "rfid.core.process"
local reports = require "tagloom.test_runner.reports"

local TAIL_LINES = 8
local TAIL_BYTES = 8192

---@param details string[]
---@param title string
---@param output string
local function add_tail(details, title, output)
  local lines = {}
  for line in output:sub(-TAIL_BYTES):gmatch "[^\n]+" do
    table.insert(lines, "  " .. line:gsub("^%d+%-%d+%-%d+ ", ""):gsub("\t", "  "))
  end
  if not lines[1] then return end
  table.insert(details, title)
  table.move(lines, math.max(1, #lines - TAIL_LINES + 1), #lines, #details + 1, details)
end

---@param request table
---@param path string
---@param number integer Of the test, or 0 to list them.
---@return string[]? details If it failed.
---@return string[] names
---@return table<string, string>? skipped Why, by name.
local function run(request, path, number)
  local words = { "--seed=" .. request.seed, "--internal-test=" .. number, "--", path }
  if request.family then table.insert(words, 1, "--family=" .. request.family) end
  local skipped = {}
  local result, names, verdict = child.run("test", request, words), {}, nil
  for _, record in ipairs(result.records) do
    if record[1] == "test" then
      table.insert(names, record[2])
      skipped[record[2]] = record[3]
    else
      verdict = verdict or record
    end
  end
  local failure = verdict and verdict[1] == "failed" and verdict[2]
  if not failure and (result.abnormal_end or not verdict) then
    failure = "the test did not finish: " .. (result.abnormal_end or "its process ended")
  end
  if not failure then return nil, names, skipped end
  local details = {}
  for line in failure:gmatch "[^\n]+" do
    table.insert(details, line)
  end
  add_tail(details, "last printed:", result.printed)
  add_tail(details, "last logged:", result.log)
  return details, {}
end

---@param request table
function command.run(request)
  if request["internal-test"] then return require "tagloom.test_runner.worker"(request) end
  child.stop_on_signal()
  request.seed = math.tointeger(request.seed or 1)
  if not request.seed then
    io.stderr:write 'tagloom: --seed must be a whole number\nTry "tagloom test --help".\n'
    return process.stop(2)
  end
  if request.family and request.operands[1] then
    io.stderr:write 'tagloom: give either files or --family\nTry "tagloom test --help".\n'
    return process.stop(2)
  end
  local report, count, failed = (request.tap and reports.tap or reports.readable)(), 0, 0
  local function note(path, name, details)
    count, failed = count + 1, failed + (details and 1 or 0)
    report.result(count, path, name, details)
  end
  for _, path in ipairs(request.family and { request.family } or request.operands) do
    report.file(path)
    local broken, names, skipped = run(request, path, 0)
    if not names[1] then
      note(path, "loading the file", broken or { 'it has no test("name", function() ... end)' })
    end
    for number, name in ipairs(names) do
      local is_wanted = name:find(request.filter or "", 1, true)
      if is_wanted and skipped[name] then
        report.skip(name, skipped[name])
      elseif is_wanted then
        note(path, name, (run(request, path, number)))
      end
    end
  end
  if count == 0 then note("--filter", request.filter, { "no test has that in its name" }) end
  report.finish(count - failed, failed, request.seed)
  process.stop(failed == 0 and 0 or 1)
end

return command
