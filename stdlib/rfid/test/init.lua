---Tests for a site's own script, which `tagloom test` runs on simulators and in virtual time.
---`test(name, fn)` declares one. Each expectation lets time pass until it is met, for up to
---`within` seconds (10 by default), and otherwise fails the test.
local background = require "rfid.internal.base.background"
local case = require "rfid.test.case"
local mode = require "rfid.internal.base.mode"
local new_test_reader = require "rfid.test.reader"
local paths = require "rfid.internal.base.paths"
local plant = require "rfid.internal.plant"
local sent = require "rfid.test.sent"
local supervisor = require "rfid.internal.script.supervisor"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

---@class rfid.test
---@overload fun(name: string, fn: function)
local test = {}

---@class rfid.TestLoadOptions
---@field args string[]? The script's arguments.
---@field env table<string, string>? Environment variables.
---@field sim table<string, table>? A simulator's options, by the reader's name.
---@field replay table<string, string>? A trace to play instead: "FILE", or "FILE?reader=NAME".
---@field prepare table<string, fun(reader: rfid.TestReader)>? Runs before that reader connects.

local MAX_TESTS = 10000
local START_SECONDS = 1
local CONNECT_SECONDS = 10

local TEXT = validate.string { required = true }
local NUMBER = validate.number { required = true }
local SECONDS = validate.seconds { max = 1e7, required = true }
local STATUS = validate.integer { min = 0, max = 255, required = true }
local LOAD = {
  args = validate.list { of = TEXT, default = {} },
  env = validate.table { default = {} },
  sim = validate.table { default = {} },
  replay = validate.table { default = {} },
  prepare = validate.table { default = {} },
}
local MEMORY = {
  bank = validate.string { default = "user" },
  offset = validate.integer { min = 0, default = 0 },
  within = validate.any(),
}
local ANSWER = validate.kind(nil, "a table or a function", function(value)
  return (type(value) == "table" or type(value) == "function") and value or nil
end)
local RECEIVER = validate.choice { "up", "down", "refusing", required = true }
local TAG = validate.kind({ required = true }, "a tag, as place returns it", function(value)
  return type(value) == "table" and value.memory and value or nil
end)

---@param path string
---@return string
local function from_test_folder(path)
  return paths.tidy(path:find "^/" and path or paths.folder_of(case.file) .. path)
end

local REPLAYED = {
  __index = function(self, key)
    validate.fail('"%s" replays a trace, so it has no simulator and no %s', self.reader.name, key)
  end,
}

---@param options rfid.TestLoadOptions
local function simulate_readers(options)
  local count = 0
  function mode.sim_options(name)
    count = count + 1 -- so that no two simulators fail in step
    return tables.merge({ seed = case.seed * 4096 + count }, options.sim[name] or {})
  end
  function mode.replay_of(name)
    local given = options.replay[name]
    if not given then return nil end
    local path, reader = given:match "^(.*)%?reader=(.*)$"
    return { path = from_test_folder(path or given), reader = reader }
  end
  function mode.on_reader(reader)
    if not reader.sim then
      case.readers[reader.name] = setmetatable({ reader = reader, sim = false }, REPLAYED)
      return
    end
    local sim, known = reader.sim, case.readers[reader.name]
    reader.sim = nil
    if known and known.sim == sim then
      known.reader = reader
      return
    end
    case.readers[reader.name] = new_test_reader(reader, sim)
    if options.prepare[reader.name] then options.prepare[reader.name](case.readers[reader.name]) end
  end
end

---@return boolean
local function all_online()
  for _, known in pairs(case.readers) do
    if not known.reader:stats().online then return false end
  end
  return true
end

---Starts the script, and returns once its readers have been online for a second.
---@param path string From the folder of the test file.
---@param options rfid.TestLoadOptions?
function test.load(path, options)
  validate.value(path, TEXT, "test.load: the script")
  options = validate.options(options, LOAD, "test.load")
  for name, trace in pairs(options.replay) do
    validate.value(trace, TEXT, "test.load: replay." .. tostring(name))
  end
  if not case.running then validate.fail "test.load belongs inside a test" end
  if case.script then validate.fail "test.load: a test loads one script, once" end
  local plain_getenv = os.getenv
  function os.getenv(name) -- luacheck: ignore 122
    return options.env[name] or plain_getenv(name)
  end
  simulate_readers(options)
  case.script = supervisor.new {
    path = from_test_folder(path),
    arguments = options.args,
  }
  background.spawn(case.script.load, case.script)
  background.sleep(0)
  case.await(function()
    return case.exit or all_online()
  end, CONNECT_SECONDS)
  background.sleep(START_SECONDS)
  for name in pairs(tables.merge(options.sim, options.prepare, options.replay)) do
    test.reader(name)
  end
end

---The simulator behind the reader or other device that the script has given this name.
---@param name string
---@return rfid.TestReader
function test.reader(name)
  case.check_loaded "test.reader"
  validate.value(name, TEXT, "test.reader: the name")
  return case.await(function()
    return case.readers[name]
  end) or case.fail(text.unknown("reader", name, text.sorted_keys(case.readers)))
end

---The operator at the panel that the script has given this name.
---@param name string
---@return rfid.TestPanel
function test.panel(name)
  case.check_loaded "test.panel"
  return require "rfid.test.panel"(validate.value(name, TEXT, "test.panel: the name"))
end

---Calls one of the script's routes, and returns the reply, whatever its status.
---@param method "GET"|"POST"|"PUT"|"PATCH"|"DELETE"
---@param path string With /site.
---@param options {query: table?, headers: table?, body: string?, json: any}?
---@return rfid.HttpReply
function test.request(method, path, options)
  case.check_loaded "test.request"
  return require "rfid.test.request"(method, path, options)
end

---Loads the script again, as saving it would, and returns once the new version has taken over.
function test.reload()
  case.check_loaded "test.reload"
  if case.exit then case.fail "the script has ended, and cannot be reloaded" end
  local old = versions.live
  background.spawn(case.script.load, case.script)
  background.sleep(0)
  case.await(function()
    return versions.live ~= old or not case.script.loading
  end, 60)
end

---Lets line time pass.
---@param seconds number
function test.wait(seconds)
  background.sleep(validate.value(seconds, SECONDS, "test.wait: the time"))
end

---Waits until `condition` returns something other than false or nil, and returns that.
---@param condition fun(): any
---@param within number?
---@return any
function test.wait_until(condition, within)
  validate.value(condition, validate.FUNCTION, "test.wait_until: the condition")
  local result, waited = case.await(condition, within)
  return result or case.fail("the condition", "true " .. waited, tostring(result))
end

---Compares now, and tables by their content.
---@param actual any
---@param expected any
function test.equal(actual, expected)
  if tables.same(actual, expected) then return end
  case.fail("the values differ", case.show(expected), case.show(actual))
end

---Compares two numbers, such as times.
---@param actual number
---@param expected number
---@param tolerance number
function test.near(actual, expected, tolerance)
  validate.value(expected, NUMBER, "test.near: the expected number")
  validate.value(tolerance, NUMBER, "test.near: the tolerance")
  if type(actual) == "number" and math.abs(actual - expected) <= tolerance then return end
  case.fail("the numbers differ", ("%s +/- %s"):format(expected, tolerance), case.show(actual))
end

---Waits until a tag holds these bytes.
---@param tag rfid.sim.Tag
---@param bytes string
---@param options {bank: rfid.Bank?, offset: integer?, within: number?}?
function test.expect_memory(tag, bytes, options)
  validate.value(tag, TAG, "test.expect_memory: the tag")
  validate.value(
    bytes,
    validate.string { required = true, secret = true },
    "test.expect_memory: the data"
  )
  options = validate.options(options, MEMORY, "test.expect_memory")
  local function held()
    return tag:memory(options.bank):sub(options.offset + 1, options.offset + #bytes)
  end
  local met, waited = case.await(function()
    return held() == bytes
  end, options.within)
  if met then return end
  local what = ("%s memory of %s, from byte %d"):format(options.bank, tag.id, options.offset)
  if options.bank == "reserved" then
    return case.fail(what, "the password " .. waited, "another")
  end
  case.fail(what, case.show(bytes) .. " " .. waited, case.show(held()))
end

---@param transcript rfid.Transcript
---@param start string
---@param what string
---@param wanted any
---@param within any
---@return string
local function expect_line(transcript, start, what, wanted, within)
  case.check_loaded(what)
  validate.value(wanted, TEXT, "the text to expect")
  local line, waited = case.await(transcript:claimer(wanted, start), within)
  if line then return line end
  local earlier = start == "" and transcript:count(wanted) or 0
  local actual = earlier == 0 and "none" or ("none after the %d already expected"):format(earlier)
  return case.fail(what, ("a line with %s %s"):format(case.show(wanted), waited), actual)
end

---Waits for a printed line that contains this text. A line can satisfy only one such call.
---@param wanted string
---@param within number?
---@return string line
function test.expect_printed(wanted, within)
  return expect_line(case.printed, "", "what the script printed", wanted, within)
end

---Waits for an entry in the log with this text in its level, message or fields.
---@param wanted string
---@param within number?
---@return string entry
function test.expect_logged(wanted, within)
  return expect_line(case.log, "", "the log", wanted, within)
end

---Waits for an error with this text. An error in the log that no test expects fails that test.
---@param wanted string
---@param within number?
---@return string entry
function test.expect_error(wanted, within)
  return expect_line(case.log, "error ", "the errors in the log", wanted, within)
end

---Waits until the script has ended with this status.
---@param status integer
---@param within number?
function test.expect_exit(status, within)
  case.check_loaded "test.expect_exit"
  validate.value(status, STATUS, "test.expect_exit: the status")
  local exit, waited = case.await(function()
    return case.exit
  end, within)
  if exit then exit.expected = true end
  if exit and exit.status == status then return end
  local actual = exit and "status " .. exit.status or "it is still running"
  case.fail("the script's end", ("status %d %s"):format(status, waited), actual)
end

---How many printed lines have had this text in them.
---@param wanted string
---@return integer
function test.printed(wanted)
  case.check_loaded "test.printed"
  return case.printed:count(validate.value(wanted, TEXT, "test.printed: the text"))
end

---How many entries in the log have had this text in them.
---@param wanted string
---@return integer
function test.logged(wanted)
  case.check_loaded "test.logged"
  return case.log:count(validate.value(wanted, TEXT, "test.logged: the text"))
end

---All that the script would have sent to the plant in this way so far, oldest first.
---@param kind "http"|"mqtt"|"outbox"|"modbus"|"stream"
---@return table[]
function test.sent(kind)
  return sent.all(kind)
end

---Waits until the script would have sent something with these fields. An item can satisfy only one
---such call.
---@param kind "http"|"mqtt"|"outbox"|"modbus"|"stream"
---@param fields table?
---@param within number?
---@return table sent
function test.expect_sent(kind, fields, within)
  return sent.expect(kind, fields, within)
end

---@class rfid.TestHttpAnswer
---@field status integer? 200 by default.
---@field headers table<string, string>?
---@field body string?
---@field json any
---@field delay number? Seconds.
---@field fault "offline"|"closed"|nil No connection, or one that ends without a reply.

---Answers the script's HTTP requests from now on. It may come before `test.load`.
---@param answer rfid.TestHttpAnswer|(fun(request: table): rfid.TestHttpAnswer?)|nil
function test.answer_http(answer)
  plant.http_answer = validate.value(answer, ANSWER, "test.answer_http: the answer")
end

---Gives the script's MQTT subscriptions a message. It may come before `test.load`.
---@param topic string
---@param payload string|table A table is sent as JSON.
---@param options {retain: boolean?}?
function test.publish(topic, payload, options)
  local broker = require "rfid.mqtt.broker"
  local publication = broker.publication(topic, payload, options, "test.publish")
  require("rfid.mqtt.simulated").relay(publication)
end

---Says how an outbox's receiver behaves from now on. It may come before `test.load`.
---@param name string
---@param state "up"|"down"|"refusing"
function test.receiver(name, state)
  validate.value(name, TEXT, "test.receiver: the outbox's name")
  plant.receivers[name] = validate.value(state, RECEIVER, "test.receiver: the state")
end

return setmetatable(test, {
  __call = function(_, name, body)
    if mode.name ~= "test" then validate.fail 'this is a test: run it with "tagloom test"' end
    if case.running then validate.fail "a test cannot be inside another" end
    if #case.tests == MAX_TESTS then validate.fail("a file has at most %d tests", MAX_TESTS) end
    validate.value(name, TEXT, "test: the name")
    validate.value(body, validate.FUNCTION, "test: what to run")
    table.insert(case.tests, { name = name, body = body })
  end,
})
