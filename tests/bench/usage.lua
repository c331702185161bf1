-- What another process uses, by the kernel's own accounts, and the clock to measure it by.
local harness = require "harness"
local uv = require "luv"

local usage = {}

local LAST_CORE = #uv.cpu_info() - 1

local function entries(folder)
  local scan, names = assert(uv.fs_scandir(folder)), {}
  for name in uv.fs_scandir_next, scan do
    table.insert(names, name)
  end
  return names
end

-- In user and system code, of all its threads.
function usage.cpu_seconds(process)
  local threads, nanoseconds = ("/proc/%d/task/"):format(process.pid), 0
  for _, thread in ipairs(entries(threads)) do
    nanoseconds = nanoseconds + harness.read(threads .. thread .. "/schedstat"):match "%d+"
  end
  return nanoseconds / 1e9
end

local function megabytes(process, field)
  local status = harness.read(("/proc/%d/status"):format(process.pid))
  return status:match(field .. ":%s*(%d+)") * 1024 / 1e6
end

function usage.resident_megabytes(process)
  return megabytes(process, "VmRSS")
end

function usage.peak_megabytes(process)
  return megabytes(process, "VmHWM")
end

function usage.descriptors(process)
  return #entries(("/proc/%d/fd"):format(process.pid))
end

function usage.seconds()
  return uv.hrtime() / 1e9
end

-- Serves the feeders meanwhile.
function usage.let_pass(seconds)
  local timer, passed = uv.new_timer(), false
  uv.update_time()
  timer:start(math.ceil(seconds * 1000), 0, function()
    passed = true
    uv.stop()
  end)
  while not passed do
    uv.run "once"
  end
  timer:close()
end

local function allow_cores(pid, first, last)
  os.execute(("taskset --all-tasks --pid --cpu-list %d-%d %d >/dev/null"):format(first, last, pid))
end

-- Keeps the feeders on the first core until the result is closed.
local function on_first_core(finish)
  allow_cores(uv.os_getpid(), 0, 0)
  return setmetatable({}, {
    __close = function()
      allow_cores(uv.os_getpid(), 0, LAST_CORE)
      if finish then finish() end
    end,
  })
end

-- For when `process` and its feeder take turns. In a virtual machine, waking another core can cost
-- more than the work that is to be measured.
function usage.on_one_core_with(process)
  allow_cores(process.pid, 0, 0)
  return on_first_core()
end

-- For when the feeders need a core to themselves. They never sleep, so as not to need waking.
function usage.apart_from(process)
  local busy = uv.new_idle()
  allow_cores(process.pid, math.min(1, LAST_CORE), LAST_CORE)
  busy:start(function() end)
  return on_first_core(function()
    busy:close()
  end)
end

function usage.percentile(samples, percent)
  table.sort(samples)
  return samples[math.max(1, math.ceil(#samples * percent / 100))]
end

return usage
