---Internal. The child process of `check`: runs the script on simulators, and reports its errors.
---
---Until the script first uses a reader, waits or reads outside input, a real run would do exactly
---the same, so every error is a mistake. After that, an error may be due to the simulators having
---no tags, so it is only a warning, unless no answer from a reader could have avoided it.
local Device = require "rfid.internal.device.device"
local Listeners = require "rfid.internal.script.listeners"
local background = require "rfid.internal.base.background"
local child = require "tagloom.dry_run.child"
local content = require "rfid.internal.script.content"
local core_text = require "rfid.core.text"
local database = require "rfid.internal.state.database"
local device_methods = require "rfid.internal.device.methods"
local device_options = require "rfid.internal.device.options"
local families = require "rfid.internal.reader.families"
local handles = require "rfid.internal.device.handles"
local list_report = require "rfid.csv.report"
local mode = require "rfid.internal.base.mode"
local plant = require "rfid.internal.plant"
local process = require "rfid.core.process"
local reader_class = require "rfid.reader.methods"
local rfid = require "rfid"
local sandbox = require "tagloom.dry_run.sandbox"
local shutdown = require "rfid.internal.script.shutdown"
local supervisor = require "rfid.internal.script.supervisor"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local zones = require "rfid.internal.reader.zones"

-- luacheck: globals io package
local REAL_SECONDS = 20
local LINE_SECONDS = 120
local PROCESSOR_SECONDS = 3
local AFTER_TOP_LEVEL_SECONDS = 2
local POLL_SECONDS = 0.1

local CONSTRUCTORS = {
  ["rfid.commission"] = { "station" },
  ["rfid.http"] = { "request", "route" },
  ["rfid.kit"] = { "station" },
  ["rfid.layout"] = { "new" },
  ["rfid.modbus"] = { "device", "serve" },
  ["rfid.mqtt"] = { "connect" },
  ["rfid.outbox"] = { "open" },
  ["rfid.plc"] = { "offer" },
  ["rfid.policy"] = { "new" },
  ["rfid.portal"] = { "station" },
  ["rfid.printer"] = { "open" },
  ["rfid.scanner"] = { "open" },
  ["rfid.station"] = { "new", "follow_file" },
  ["rfid.stream"] = { "open" },
  ["rfid.trigger"] = { "allow", "debounce", "direction", "follow", "pulse", "window" },
}

local used_reader = false -- or waited, which gives the world time to change
local used_unknown = false -- a program, a device, standard input, the state or a C module
local list_problems = {}

---A dummy for an object that could not be made, or a module that was not loaded. Each of its fields
---is the dummy itself.
---@param on_call function
---@return table
local function new_stand_in(on_call)
  return setmetatable({}, {
    __call = on_call,
    __index = function(self)
      return self
    end,
  })
end

---@param self table
---@return table
local function itself(self)
  return self
end

local BROKEN = new_stand_in(itself)

---The script's line that has led here, and whether the script will catch an error.
---@return string? place, boolean guarded
local function caller()
  local place, guarded, after_pcall = nil, false, false
  local here = debug.getinfo(1, "S").source
  for level = 2, math.maxinteger do
    local frame = debug.getinfo(level, "Slf")
    if not frame then break end
    guarded = guarded or after_pcall and frame.source ~= here or frame.func == xpcall
    after_pcall = frame.func == pcall
    if not place and frame.what ~= "C" and not frame.source:find "^@tagloom:" then
      place = ("%s:%d"):format(frame.source:sub(2), frame.currentline)
    end
  end
  return place, guarded
end

---@param problem string
---@return boolean
local function is_certain(problem)
  if used_unknown then return false end
  for _, list_problem in ipairs(list_problems) do
    if problem:find(list_problem, 1, true) then return true end
  end
  local unopened = problem:match ":%d+: cannot open .*%.(%a+): "
  return not used_reader or unopened == "csv" or unopened == "xlsx"
end

---@param certain boolean
---@param problem string
local function report(certain, problem)
  -- A real run may have gone another way, so nothing after this is certain either.
  used_unknown = used_unknown or not certain
  child.send(certain and "mistake" or "possible_mistake", problem)
end

---Wraps `owner[key]` so that its error is reported and the script goes on. One check can then find
---several mistakes.
---@param owner table
---@param key string
---@param recover fun(problem: string, ...): any Reports it, and returns a result in its place.
local function tolerate(owner, key, recover)
  local original = owner[key]
  owner[key] = function(...)
    local place, guarded = caller()
    if guarded or not place then return original(...) end
    local results = table.pack(pcall(original, ...))
    if results[1] then return table.unpack(results, 2, results.n) end
    local problem = tostring(results[2])
    return recover(problem:find "^[^\n]-:%d+: " and problem or place .. ": " .. problem, ...)
  end
end

---@param values table
---@param depth integer
---@return boolean
local function contains_broken(values, depth)
  for _, value in next, values do
    if value == BROKEN then return true end
    if depth > 1 and type(value) == "table" and contains_broken(value, depth - 1) then
      return true
    end
  end
  return false
end

---Makes `validate.options` report each wrong option and go on without it.
local function tolerate_options()
  local original = validate.options
  function validate.options(given, schema, what, from_text)
    local place, guarded = caller()
    if guarded or not place or type(given) ~= "table" then
      return original(given, schema, what, from_text)
    end
    local accepted, valid = {}, text.sorted_keys(schema)
    for _, name in ipairs(text.sorted_keys(given)) do
      local meant = schema[name] and name or core_text.nearest(tostring(name), valid)
      local kind, value = schema[meant], given[name]
      local fits, problem =
        pcall(validate.value, value, kind, ("%s: %s"):format(what, name), from_text)
      if meant ~= name then
        report(true, ("%s: %s: %s"):format(place, what, text.unknown("option", name, valid)))
        if fits and given[meant] == nil then accepted[meant] = value end
      elseif fits or kind.required then
        accepted[name] = value
      elseif not contains_broken({ value }, 2) then
        report(is_certain(problem) or problem:find ': unknown %a+ "' ~= nil, problem)
      end
    end
    return original(accepted, schema, what, from_text)
  end
end

local function tolerate_readers()
  local original_reader, count = rfid.reader, 0
  tolerate(rfid, "reader", function(problem, name, url, options)
    report(is_certain(problem) or not used_unknown and name ~= nil and url ~= nil, problem)
    -- Return a simulated reader instead, with the same names for its inputs, outputs and antennas.
    options, count = type(options) == "table" and options or {}, count + 1
    local made, reader =
      pcall(original_reader, "stand-in " .. count, families.names[1] .. "+sim://")
    if not made then return BROKEN end
    for _, key in ipairs { "inputs", "outputs", "antennas" } do
      if type(options[key]) == "table" then handles[reader].options[key] = options[key] end
    end
    reader.native = new_stand_in(itself)
    return reader
  end)
  for _, way in ipairs {
    { reader_class.methods, "on" },
    { device_methods, "on" },
    { Listeners, "add" },
  } do
    tolerate(way[1], way[2], function(problem, self)
      report(true, problem)
      return self
    end)
  end
  tolerate(zones, "check", function(problem)
    report(not used_unknown, problem)
  end)
  tolerate(device_options, "numbered", function(problem, value)
    report(is_certain(problem) or type(value) == "string" and not used_unknown, problem)
    return 1
  end)
end

---@param name string
---@param module table
---@return table module
local function tolerate_module(name, module)
  for _, key in ipairs(CONSTRUCTORS[name]) do
    tolerate(module, key, function(problem, ...)
      if not contains_broken({ ... }, 3) then report(is_certain(problem), problem) end
      return BROKEN
    end)
  end
  return module
end

---Wraps each module's constructors when the script requires it. Loading them all now could fail,
---since a module may need a library that is not installed.
local function tolerate_constructors()
  local search = package.searchers[1]
  package.searchers[1] = function(name)
    local loader = search(name)
    if not CONSTRUCTORS[name] then return loader end
    return function()
      return tolerate_module(name, loader(name))
    end
  end
  for name in pairs(CONSTRUCTORS) do
    if package.loaded[name] then tolerate_module(name, package.loaded[name]) end
  end
end

---@param owner table
---@param key string
---@param notice function Gets the arguments of each call.
local function observe(owner, key, notice)
  local original = owner[key]
  owner[key] = function(...)
    notice(...)
    return original(...)
  end
end

local function note_reader_use()
  used_reader = true
end

local function note_unknown_use()
  used_unknown = true
end

---Replaces C modules by dummies, since the sandbox cannot keep them from opening files or devices.
local function replace_c_modules()
  local function load_stand_in(name)
    return new_stand_in(function()
      used_unknown = true
      validate.fail('check does not run the C module "%s"', name)
    end)
  end
  -- The last two searchers are Lua's own for C.
  table.remove(package.searchers)
  package.searchers[#package.searchers] = function(name)
    local root = name:match "^[^.]*"
    if not (package.searchpath(name, package.cpath) or package.searchpath(root, package.cpath)) then
      return nil
    end
    used_unknown = true
    return load_stand_in
  end
  package.loadlib = load_stand_in
end

local function observe_inputs()
  observe(Device, "perform", note_reader_use)
  observe(reader_class.methods, "present", note_reader_use)
  observe(Device, "stats", note_reader_use)
  observe(plant, "withheld", note_reader_use)
  observe(rfid, "sleep", note_reader_use)
  observe(io, "read", note_unknown_use)
  observe(database, "run", note_unknown_use) -- a real run has its state, and this one an empty one
  observe(io, "lines", function(path)
    used_unknown = used_unknown or path == nil
  end)
  observe(getmetatable(io.stdin).__index, "read", function(file)
    used_unknown = used_unknown or file == io.stdin
  end)
end

local function observe_lists_and_exit()
  function list_report.on_read(lines)
    child.send("list", table.unpack(lines))
  end
  local fail = list_report.fail
  function list_report.fail(...)
    local _, err = fail(...)
    if process.signature(err.path) then
      table.insert(list_problems, err.message)
      child.send("warning", ("%s: %s"):format(caller() or err.path, err.message))
    end
    return nil, err
  end
  observe(shutdown, "begin", function(status)
    local place = caller()
    if place and status ~= 0 then
      local problem = ("%s: it exits with status %d"):format(place, status)
      child.send(is_certain(problem) and "exit" or "possible_mistake", problem)
    end
  end)
end

---@param reader rfid.Reader
local function on_reader(reader)
  if handles[reader].device.stood_in_for then reader.sim = nil end
  local outputs = {}
  for _, name in ipairs(text.sorted_keys(handles[reader].options.outputs)) do
    if type(name) == "string" then table.insert(outputs, name) end
  end
  if not reader.name:find "^stand%-in " then
    child.send("reader", caller() or "", handles[reader].device.family_name, table.unpack(outputs))
  end
end

---@param request table
return function(request)
  child.begin(REAL_SECONDS)
  mode.name, mode.on_reader = "check", on_reader
  function mode.on_warning(warning)
    local place = caller()
    child.send("warning", place and place .. ": " .. warning or warning)
  end
  sandbox.enter(note_unknown_use)
  replace_c_modules()
  observe_inputs()
  observe_lists_and_exit()
  tolerate_options()
  tolerate_readers()
  tolerate_constructors()
  local script = supervisor.new {
    path = request.operands[1],
    arguments = { table.unpack(request.operands, 2) },
    on_file = function(path)
      child.send("file", path)
    end,
    keep = function(version)
      if #version.sources == version.starting_sources then
        child.send("content", content.id(version))
      end
    end,
    on_failure = function(problem)
      report(is_certain(problem), problem)
    end,
  }
  local deadline = background.uptime() + LINE_SECONDS
  background.spawn(function()
    script:load()
    used_reader = true
    deadline = math.min(deadline, background.uptime() + AFTER_TOP_LEVEL_SECONDS)
  end)
  local stop = process.stop
  function process.stop()
    stop(0) -- the script's own status is no failure of this process
  end
  while background.uptime() < deadline and os.clock() < PROCESSOR_SECONDS do
    background.sleep(POLL_SECONDS)
  end
  process.stop(0)
end
