-- Starts the real binary in a scratch folder, and waits for what it prints.
local uv = require "luv"

local harness = { TAGLOOM = assert(os.getenv "TAGLOOM", "set TAGLOOM to the binary") }

local PATIENCE_MS = 60000
local processes, folder = {}, nil

function harness.wait_for(condition, explain)
  local timer, waited = uv.new_timer(), 0
  timer:start(20, 20, function()
    waited = waited + 20
  end)
  while not condition() and waited < PATIENCE_MS do
    uv.run "once"
  end
  timer:close()
  if not condition() then error("waited in vain" .. (explain and " for " .. explain() or ""), 3) end
end

function harness.path(name)
  folder = folder or assert(uv.fs_mkdtemp(uv.os_tmpdir() .. "/tagloom-XXXXXX"))
  return folder .. "/" .. name
end

function harness.read(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read "a"
end

function harness.write(name, content)
  local file <close> = assert(io.open(harness.path(name), "wb"))
  file:write(content)
  return name
end

-- As most editors save.
function harness.replace(name, content)
  assert(os.rename(harness.path(harness.write(name .. "~", content)), harness.path(name)))
end

function harness.script(name, body)
  harness.replace(name, 'local rfid = require "rfid"; ' .. body)
  return name
end

function harness.count(text, plain)
  return select(2, text:gsub(plain:gsub("%p", "%%%0"), ""))
end

-- From below the ports that the system hands out, so that nothing takes it while a server is down.
local last_port = 20000 + math.tointeger(uv.os_getpid()) % 100 * 100
function harness.free_port()
  while true do
    local socket = uv.new_tcp()
    last_port = last_port + 1
    local is_free = socket:bind("127.0.0.1", last_port) and socket:listen(1, print)
    socket:close()
    if is_free then return last_port end
  end
end

local Process = {}
Process.__index = Process

function Process:describe()
  return ("\n-- stdout:\n%s\n-- stderr:\n%s"):format(self.out:sub(-3000), self.err:sub(-3000))
end

local function awaiting(stream)
  return function(self, plain, count)
    local position = 1
    for _ = 1, count or 1 do
      local last
      harness.wait_for(function()
        last = select(2, self[stream]:find(plain, position, true))
        return last or self.open_pipes == 0
      end, function()
        return plain .. self:describe()
      end)
      position = (last or error("it ended without " .. plain .. self:describe(), 2)) + 1
    end
    return self
  end
end

Process.prints = awaiting "out"
Process.logs = awaiting "err"

function Process:signal(name)
  if not self.status then self.handle:kill(name) end
  return self
end

function Process:wait()
  harness.wait_for(function()
    return self.status and self.open_pipes == 0
  end, function()
    return "its end" .. self:describe()
  end)
  return self
end

function Process:ends_with(status)
  if self:wait().status ~= status then
    error(("status %d instead of %d%s"):format(self.status, status, self:describe()), 2)
  end
  return self
end

function Process:stop()
  return self:signal("sigterm"):ends_with(0)
end

-- Spares it from clean_up: the caller stops it.
function Process:keep()
  self.kept = true
  return self
end

-- The caller gives it a `handle`, and keeps its output, `open_pipes` and `status` up to date.
function harness.new_process()
  local self = setmetatable({ out = "", err = "", open_pipes = 2 }, Process)
  table.insert(processes, self)
  return self
end

-- Sockets and history stay in the scratch folder, apart from the user's and from other tests'.
local function environment(changes)
  local variables, list = uv.os_environ(), {}
  variables.RUNTIME_DIRECTORY, variables.STATE_DIRECTORY, variables.NO_COLOR = nil, nil, nil
  variables.NOTIFY_SOCKET = nil
  for _, name in ipairs { "HOME", "TMPDIR", "XDG_RUNTIME_DIR" } do
    variables[name] = harness.path("."):sub(1, -3)
  end
  variables.XDG_STATE_HOME = harness.path "state"
  variables.TAGLOOM_INTERNAL_SERVICES = harness.path "services"
  for name, value in pairs(changes or {}) do
    variables[name] = value
  end
  for name, value in pairs(variables) do
    table.insert(list, name .. "=" .. value)
  end
  return list
end

function harness.spawn(program, arguments, variables)
  local self = harness.new_process()
  local pipes = { out = uv.new_pipe(), err = uv.new_pipe() }
  local options = { args = arguments, cwd = harness.path "", stdio = { nil, pipes.out, pipes.err } }
  options.env = environment(variables)
  self.handle, self.pid = assert(uv.spawn(program, options, function(code, signal)
    self.status = signal ~= 0 and 128 + signal or code
    self.handle:close()
  end))
  for name, pipe in pairs(pipes) do
    pipe:read_start(function(_, bytes)
      self[name] = self[name] .. (bytes or "")
      if bytes then return end
      self.open_pipes = self.open_pipes - 1
      pipe:close()
    end)
  end
  return self
end

function harness.tagloom(...)
  return harness.spawn(harness.TAGLOOM, { ... })
end

-- Runs `body` as station.lua. What follows it goes before the script's name.
function harness.run(body, ...)
  local arguments = { "run", ... }
  table.insert(arguments, harness.script("station.lua", body))
  return harness.spawn(harness.TAGLOOM, arguments)
end

-- Like `run`, with fixtures/stalled_lookup.c in place of the name server.
function harness.run_without_names(body)
  local source = uv.cwd() .. "/tests/system/fixtures/stalled_lookup.c"
  if not uv.fs_stat(harness.path "stall.so") then
    harness.spawn("cc", { "-shared", "-fPIC", "-o", "stall.so", source }):ends_with(0)
  end
  local variables = { LD_PRELOAD = "./stall.so", ASAN_OPTIONS = "verify_asan_link_order=0" }
  return harness.spawn(harness.TAGLOOM, { "run", harness.script("station.lua", body) }, variables)
end

-- Puts fixtures/c_module.c beside the scripts.
function harness.build_c_module()
  local command = 'cc -shared -fPIC -o c_module.so "$0" $(pkg-config --cflags lua5.4)'
  local source = uv.cwd() .. "/tests/system/fixtures/c_module.c"
  harness.spawn("sh", { "-c", command, source }):ends_with(0)
end

-- A simulator in a process of its own. `url` reaches it.
function harness.simulator(family, options)
  options = options or {}
  local arguments = { "sim", family, "--log-level", "debug", table.unpack(options) }
  table.insert(arguments, options.pty and "--pty" or "--listen")
  table.insert(arguments, options.pty and harness.path(options.pty) or options.listen or "0")
  if options.scenario then
    table.insert(arguments, harness.script("scenario.lua", options.scenario))
  end
  local sim = harness.spawn(harness.TAGLOOM, arguments):prints "\n"
  sim.address = sim.out:match "listening on (%S+)"
  sim.url = family .. "://" .. sim.address
  return sim
end

-- Those that can write tags and be replayed, as most loops need. With `all`, also those in Lua.
function harness.families(all)
  local in_lua = " " .. table.concat(dofile "stdlib/rfid/internal/reader/in_lua.lua", " ") .. " "
  local pipe <close> = io.popen(("%q --help"):format(harness.TAGLOOM))
  local names = {}
  for name in pipe:read("a"):match("Reader families:([^\n]*)"):gmatch "%S+" do
    if all or not in_lua:find(" " .. name .. " ", 1, true) then table.insert(names, name) end
  end
  assert(#names > 0)
  return names
end

-- For after_each. A sanitizer's or the runtime's own complaint fails the test.
function harness.clean_up()
  local started, complaint = processes, nil
  processes = {}
  for index = #started, 1, -1 do
    local process = started[index]
    if not process.kept then process:signal("sigterm"):wait() end
    if
      process.err:find "Sanitizer"
      or process.err:find "runtime error:"
      or process.err:find "internal error"
    then
      complaint = process:describe()
    end
  end
  if folder then os.execute(("rm -r %q"):format(folder)) end
  folder = nil
  uv.run "nowait"
  assert(not complaint, complaint)
end

return harness
