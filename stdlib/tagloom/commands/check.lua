---Internal. `tagloom check`: a trial run in a child process, and then a reading of the source.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Find mistakes in a script, without touching a reader or a file",
  usage = "[OPTIONS] SCRIPT [ARG...]",
  examples = {
    "tagloom check station.lua",
    "tagloom check station.lua && tagloom run station.lua",
  },
  options = {
    options.flag("content", "Also print the id by which a station shows that it runs these files"),
    options.flag("internal-trial"),
  },
  required_operand = "the script to check",
  operands_end_options = true,
}
if ... == "declaration only" then return command end

local Findings = require "tagloom.checker.findings"
local child = require "tagloom.dry_run.child"
local display = require "tagloom.display"
local mode = require "rfid.internal.base.mode"
local names = require "tagloom.checker.names"
local paths = require "rfid.internal.base.paths"
local process = require "rfid.core.process"
local read_program = require "tagloom.checker.program"
local tables = require "rfid.internal.base.tables"

local MAX_LISTS = 50
local TRIAL_SUFFIX = " (in the trial run)"

---@param trial rfid.ChildResult
---@return string[] files, table<string, rfid.SeenReader> readers
local function observations(trial)
  local files, readers = {}, {}
  for _, record in ipairs(trial.records) do
    if record[1] == "file" and process.signature(record[2]) then table.insert(files, record[2]) end
    if record[1] == "reader" then
      local place = paths.tidy(record[2])
      local seen = { family = record[3], outputs = { table.unpack(record, 4) } }
      -- One line may make several readers, which may differ.
      readers[place] = tables.same(readers[place] or seen, seen) and seen or {}
    end
  end
  return files, readers
end

---@param findings rfid.Findings
---@param trial rfid.ChildResult
local function add_trial(findings, trial)
  for _, record in ipairs(trial.records) do
    local kind, problem = record[1], record[2]
    if kind == "mistake" or kind == "warning" then findings:add(kind == "mistake", problem) end
    if kind == "possible_mistake" then findings:add(false, problem .. TRIAL_SUFFIX) end
    if kind == "exit" then
      local said = (trial.log .. trial.printed):sub(-200):match "([^\n]+)\n?$"
      findings:add(true, said and ("%s, after: %s"):format(problem, said) or problem)
    end
  end
  for problem in trial.log:gmatch "%d error ([^\n]*)\n    stack traceback" do
    findings:add(false, problem .. TRIAL_SUFFIX)
  end
  if trial.abnormal_end then
    findings:add(false, "the trial run is incomplete: " .. trial.abnormal_end)
  end
end

---Says how each list was read, once for those that were read again and again.
---@param trial rfid.ChildResult
local function show_lists(trial)
  local shown, count = {}, 0
  for _, record in ipairs(trial.records) do
    local whole = record[1] == "list" and table.concat(record)
    if whole and not shown[whole] and count < MAX_LISTS then
      shown[whole], count = true, count + 1
      for index = 2, #record do
        print(display.printable(record[index]))
      end
    end
  end
end

---@param count integer
---@param noun string
---@return string
local function counted(count, noun)
  return ("%s %s%s"):format(count == 0 and "no" or count, noun, count == 1 and "" or "s")
end

---@param findings rfid.Findings
---@param script string
local function show(findings, script)
  local screen = display.of_stdout()
  for _, finding in ipairs(findings:sorted()) do
    local line = ("%s%s: %s%s"):format(
      finding.file,
      finding.line and ":" .. finding.line or "",
      finding.certain and "" or "warning: ",
      finding.problem
    )
    line = display.printable(line)
    print(screen.terminal and screen:wrap(line, 4) or line)
  end
  local mistakes, warnings = findings:count(true), findings:count(false)
  local summary = screen:paint(mistakes == 0 and "green" or "red", counted(mistakes, "mistake"))
  if warnings > 0 then summary = summary .. ", " .. counted(warnings, "warning") end
  if findings.has_more then summary = summary .. ", and more that are not shown" end
  print(("%s: %s"):format(display.printable(script), summary))
end

---@param request table
function command.run(request)
  if request["internal-trial"] then return require "tagloom.checker.trial"(request) end
  mode.name = "check"
  child.stop_on_signal()
  local script = request.operands[1]
  local trial =
    child.run("check", request, { "--internal-trial", "--", table.unpack(request.operands) })
  local files, readers = observations(trial)
  local program, findings = read_program(script, files), Findings.new(script)
  program.readers, findings.files = readers, { script, table.unpack(files) }
  for _, problem in ipairs(program.problems) do
    findings:add(true, problem)
  end
  for _, note in ipairs(program.notes) do
    findings:add(false, note)
  end
  names.check(program, function(place, certain, problem)
    findings:add(certain, ("%s: %s"):format(place, problem))
  end)
  add_trial(findings, trial)
  show_lists(trial)
  show(findings, script)
  for _, record in ipairs(request.content and trial.records or {}) do
    if record[1] == "content" then print("content " .. record[2]) end
  end
  process.stop(findings:count(true) == 0 and 0 or 1)
end

return command
