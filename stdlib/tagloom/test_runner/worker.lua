---Internal. The child process of `test`: loads a test file, and lists its tests or runs one.
local Transcript = require "tagloom.test_runner.transcript"
local background = require "rfid.internal.base.background"
local case = require "rfid.test.case"
local child = require "tagloom.dry_run.child"
local environment = require "rfid.internal.script.environment"
local log = require "rfid.internal.base.log"
local make_deterministic = require "tagloom.test_runner.determinism"
local mode = require "rfid.internal.base.mode"
local process = require "rfid.core.process"
local sandbox = require "tagloom.dry_run.sandbox"
local shutdown = require "rfid.internal.script.shutdown"
local source = require "rfid.internal.script.source"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local REAL_SECONDS = 120
-- Time for what the test did last to reach the script's handlers, which may fail.
local SETTLE_SECONDS = 0.5

---@param number integer Of the test, or 0 to list them.
local function run(number)
  local globals = environment.new(case.file:match "^.*/" or "./", {}, function() end)
  local chunk, problem = source.compile(case.file, globals)
  if not chunk then case.finish(problem) end
  chunk()
  if number == 0 then
    for _, test in ipairs(case.tests) do
      child.send("test", test.name)
    end
    return
  end
  case.running = true
  case.tests[number].body()
  background.sleep(SETTLE_SECONDS)
end

---Keeps the process alive when the script exits, so that the test can go on. A test that calls exit
---itself fails, since it would end without a result.
local function intercept_exit()
  function process.stop(status)
    case.exit = { status = status }
  end
  local begin = shutdown.begin
  function shutdown.begin(...)
    local version, is_top_level = task.current()
    if is_top_level and not version then case.fail "a test must not exit" end
    return begin(...)
  end
end

---A reader belongs to a version of the script, so there must be one.
---@param rfid rfid
local function refuse_early_readers(rfid)
  local new_reader = rfid.reader
  function rfid.reader(...)
    if versions.current() or versions.live then return new_reader(...) end
    validate.fail "only a script makes readers, and a test starts its script with test.load"
  end
end

---@param request table
return function(request)
  child.begin(REAL_SECONDS)
  mode.name, case.report = "test", child.send
  case.file, case.seed = request.operands[1], math.floor(request.seed)
  case.printed, case.log = Transcript.open(child.PRINTED, false), Transcript.open(child.LOG, true)
  local rfid = require "rfid" -- which takes over os.exit
  refuse_early_readers(rfid)
  make_deterministic(case.seed)
  sandbox.enter(function(what)
    log.info("a test leaves out " .. what)
  end)
  intercept_exit()
  -- Started as "top_level", so that `task.join` returns its error, and it is not logged.
  local main = request.family and require "tagloom.test_runner.family" or run
  local test = background.scope:start("top_level", main, math.floor(request["internal-test"]))
  local _, problem = task.join(test)
  if problem and not request.family and not package.loaded["rfid.test"] then
    problem = problem .. '\nit has not required "rfid.test": is it the script, and not its tests?'
  end
  local unexpected_failure = case.unexpected_failure()
  case.finish(
    problem and unexpected_failure and problem .. "\n" .. unexpected_failure
      or problem
      or unexpected_failure
  )
end
