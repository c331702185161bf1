---Internal. Runs a script in a child process for `check` and `test`, so that it starts with a clean
---state and cannot end or hang the command. The child reports in records, which are lists of
---strings. Its output goes to files in memory, which both processes can read.
local background = require "rfid.internal.base.background"
local core = require "rfid.core.dry_run"
local process = require "rfid.core.process"

local child = {}

local MAX_FILE_MIB = 64
local POLL_SECONDS = 0.002
local LOG_LEVELS = { [0] = "debug", "info", "warn", "error" }
local SIGALRM, SIGXFSZ = core.SIGALRM, core.SIGXFSZ

child.PRINTED, child.LOG = "/proc/self/fd/1", "/proc/self/fd/2"

local plain_open, records = io.open, nil

---In the child: sets its limits. It is killed after `seconds` of real time.
---@param seconds integer
function child.begin(seconds)
  core.confine(seconds, MAX_FILE_MIB << 20)
  records = assert(plain_open("/proc/self/fd/3", "ab"))
end

---In the child: sends one record to the parent.
---@param ... string|number
function child.send(...)
  local record = { ... }
  for index, field in ipairs(record) do
    record[index] = ("s4"):pack(tostring(field))
  end
  records:write(("s4"):pack(table.concat(record)))
  records:flush()
end

---@param bytes string
---@return string[]
local function unpack_all(bytes)
  local list, position = {}, 1
  while position <= #bytes do
    local whole, item, after = pcall(string.unpack, "s4", bytes, position)
    if not whole then break end -- the child was killed in mid-record
    list[#list + 1], position = item, after
  end
  return list
end

---@param status integer
---@param signal integer?
---@return string?
local function explain_end(status, signal)
  if signal == SIGALRM then return "it took too long in real time" end
  if signal == SIGXFSZ then return ("it wrote more than %d MiB"):format(MAX_FILE_MIB) end
  if signal then return "it was killed by signal " .. signal end
  return status ~= 0 and "its process ended with status " .. status or nil
end

---@class rfid.ChildResult
---@field records string[][]
---@field printed string
---@field log string
---@field abnormal_end string? Why it did not come to an orderly end.

---Runs this program again, in virtual time, and waits for its end.
---@param command string
---@param request table The options that every command has are passed on.
---@param words string[] Further options, and the operands.
---@return rfid.ChildResult
function child.run(command, request, words)
  local line = { "tagloom", command, "--internal-virtual-time" }
  table.insert(line, "--log-level=" .. LOG_LEVELS[request["log-level"] or 1])
  for _, name in ipairs { "compute-limit", "memory-limit" } do
    line[#line + 1] = request[name] and ("--%s=%s"):format(name, request[name])
  end
  table.move(words, 1, #words, #line + 1, line)
  local printed <close> = core.memory_file()
  local log <close> = core.memory_file()
  local answers <close> = core.memory_file()
  local id, problem = core.start(line, printed, log, answers)
  local status, signal
  while id and not status do
    background.sleep(POLL_SECONDS)
    status, signal = core.poll(id)
  end
  local result = { abnormal_end = problem or explain_end(status, signal) }
  answers:seek "set"
  printed:seek "set"
  log:seek "set"
  result.printed, result.log, result.records = printed:read "a", log:read "a", {}
  for index, record in ipairs(unpack_all(answers:read "a")) do
    result.records[index] = unpack_all(record)
  end
  return result
end

---In the parent: lets SIGINT and SIGTERM end it, and with it the child.
function child.stop_on_signal()
  background.spawn(function()
    repeat
    until process.next_request() == "stop"
    process.stop(1)
  end)
end

return child
