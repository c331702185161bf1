---Internal. `rfid.execute`: runs a program without a shell, and collects what it writes.
local background = require "rfid.internal.base.background"
local core = require "rfid.core.program"
local errors = require "rfid.internal.base.errors"
local on_close = require "rfid.internal.base.on_close"
local pipes = require "rfid.core.pipe"
local printable = require "rfid.internal.base.printable"
local program = require "rfid.internal.script.program"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

---The program and its arguments, as a list, with the options among them.
---@class rfid.Command
---@field [integer] string|number
---@field input string? Its standard input, which is otherwise empty.
---@field timeout number? Seconds; 10 by default.

---@class rfid.Execution
---@field status integer
---@field output string
---@field error_output string

local execute = {}

local MAX_OUTPUT_MIB = 16
local MAX_QUOTED_BYTES = 200

local COMMAND = validate.kind(
  { required = true, secret = true },
  'a list, as in { "ls", "-l" }',
  function(value)
    return type(value) == "table" and value or nil
  end
)
local WORD = validate.kind(
  { required = true, secret = true },
  "a number, or a string without a zero byte",
  function(value)
    if type(value) == "number" then return tostring(value) end
    return type(value) == "string" and not value:find("\0", 1, true) and value or nil
  end
)
local OPTIONS = {
  input = validate.string { default = "", secret = true },
  timeout = validate.seconds { min = 0.001, default = 10 },
}

---@param command any
---@return string[] words, {input: string, timeout: number} options
local function check(command)
  local words, named, last = {}, {}, 1
  for key, value in pairs(validate.value(command, COMMAND, "rfid.execute: the command")) do
    if math.type(key) == "integer" and key > 0 then
      last = math.max(last, key)
    else
      named[key] = value
    end
  end
  for index = 1, last do
    local name = index == 1 and "the program" or "argument " .. index - 1
    words[index] = validate.value(command[index], WORD, "rfid.execute: " .. name)
  end
  return words, validate.options(named, OPTIONS, "rfid.execute")
end

---One of the three pipes to a program.
---@class rfid.Transfer
---@field pipe rfid.core.Pipe
---@field input string? What is to be written, if it is that pipe.
---@field size integer
---@field pieces string[]
---@field done boolean?

---Moves what can be moved without waiting.
---@param transfer rfid.Transfer
---@return boolean moved
local function advance(transfer)
  local before = transfer.size
  if transfer.done then return false end
  if transfer.input then
    -- A program need not read its input.
    transfer.size = transfer.pipe:write(transfer.input, before) or #transfer.input
    transfer.done = transfer.size == #transfer.input
  else
    local bytes = transfer.pipe:read()
    transfer.pieces[#transfer.pieces + 1] = bytes ~= "" and bytes or nil
    transfer.size, transfer.done = before + #(bytes or ""), not bytes
  end
  if transfer.done then transfer.pipe:close() end
  return transfer.size > before
end

---A task waits for one thing at a time. So each pipe and the program get one, to raise a signal.
---@param running rfid.core.Program
---@param transfers rfid.Transfer[]
---@param watchers table<table|userdata, rfid.Task>
---@param changed rfid.core.Signal
local function watch(running, transfers, watchers, changed)
  local function start(awaited, transfer)
    if watchers[awaited] and task.is_running(watchers[awaited]) then return end
    watchers[awaited] = background.spawn(function()
      if not (transfer and transfer.done) then awaited:wait() end
      changed:raise()
    end)
  end
  start(running)
  for _, transfer in ipairs(transfers) do
    if not transfer.done then start(transfer.pipe, transfer) end
  end
end

---Feeds and drains the program until it has ended. What it has started may keep the pipes open, so
---their end is not waited for.
---@param running rfid.core.Program
---@param transfers rfid.Transfer[]
---@param timeout number
---@return rfid.ErrorCode?, string?
local function exchange(running, transfers, timeout)
  local deadline, changed, watchers = core.real_time() + timeout, task.signal(), {}
  local _ <close> = on_close(function()
    for _, watcher in pairs(watchers) do
      watcher:cancel()
    end
  end)
  while true do
    local ended, moved = running:outcome(), false
    for _, transfer in ipairs(transfers) do
      moved = advance(transfer) or moved
      if not transfer.input and transfer.size > MAX_OUTPUT_MIB << 20 then
        return "range", ("wrote more than %d MiB, and was ended"):format(MAX_OUTPUT_MIB)
      end
    end
    if ended and not moved then return end
    local left = deadline - core.real_time()
    if left <= 0 and not ended then
      return "timeout", ("did not finish within %g s, and was ended"):format(timeout)
    end
    if pipes.can_wait() then
      watch(running, transfers, watchers, changed)
      program.wait(running, changed, left)
    elseif not moved then
      running:block()
    end
  end
end

---@param words string[]
---@param transfers rfid.Transfer[] It gives each its pipe.
---@return rfid.core.Program?, string?, integer?
local function start(words, transfers)
  local theirs = {}
  for index, transfer in ipairs(transfers) do
    local reading, writing, errno = pipes.pair()
    if not reading then return nil, writing, errno end
    transfer.pipe = transfer.input and writing or reading
    theirs[index] = transfer.input and reading or writing
  end
  return program.start(words, table.unpack(theirs))
end

---@param name string
---@param cause string
---@param errno integer
---@return rfid.Error
local function start_error(name, cause, errno)
  local code = errno == core.EAGAIN and "busy" or errno == core.EACCES and "denied" or "failed"
  if code == "busy" then
    cause = ("too many programs are running (the limit is %d)"):format(core.MAX_RUNNING)
  end
  return errors.new(nil, code, ("cannot run %s: %s"):format(name, cause))
end

---@param how "exit"|"signal"
---@param number integer
---@param error_output string
---@return string
local function failure_of(how, number, error_output)
  local cause = (how == "exit" and "ended with status " or "was killed by signal ") .. number
  local last_line = error_output:sub(-MAX_QUOTED_BYTES):match "([^\r\n]*%S)%s*$"
  return last_line and cause .. ": " .. printable(last_line) or cause
end

---`check` and `test` replace this.
---@param words string[]
---@param options {input: string, timeout: number}
---@return rfid.Execution?, rfid.Error?
function execute.run(words, options)
  local output, error_output = { size = 0, pieces = {} }, { size = 0, pieces = {} }
  local transfers = { { size = 0, input = options.input }, output, error_output }
  local running, cause, errno
  local _ <close> = on_close(function()
    if running then running:terminate() end
    for _, transfer in ipairs(transfers) do
      transfer.done = true
      if transfer.pipe then transfer.pipe:close() end
    end
  end)
  running, cause, errno = start(words, transfers)
  if not running then return nil, start_error(words[1], cause, errno) end
  local code, problem = exchange(running, transfers, options.timeout)
  local result =
    { output = table.concat(output.pieces), error_output = table.concat(error_output.pieces) }
  if not code then
    local how, number = running:outcome()
    result[how == "exit" and "status" or "signal"] = number
    if result.status == 0 then return result end
    code, problem = "failed", failure_of(how, number, result.error_output)
  end
  local err = errors.new(nil, code, words[1] .. " " .. problem)
  return nil, setmetatable(tables.merge(err, result), getmetatable(err))
end

---@param command rfid.Command
---@return rfid.Execution?, rfid.Error?
function execute.checked(command)
  return execute.run(check(command))
end

return execute
