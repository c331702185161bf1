---Internal. Makes `os.execute`, `io.popen` and reading standard input suspend only their own task.
---The files stay real files of Lua's. Calls on them are diverted to a stream, and calls on all
---other files are Lua's own.
local Stream = require "rfid.internal.script.stream"
local pipes = require "rfid.core.pipe"
local program = require "rfid.internal.script.program"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

-- luacheck: globals io os
local waiting_io = {}

-- How often a task looks whether it may wait for a pipe that another task is waiting for.
local TURN_SECONDS = 0.02
local BLOCK_SECONDS = 1

local standard_input, current_input, current_output = io.stdin, io.input, io.output
local file_metatable = getmetatable(io.stdin)
local close_file = io.close

---@alias rfid.OpenProgram {stream: rfid.PipeFile, running: rfid.core.Program, mode: "r"|"w"}
---@type table<file*, rfid.OpenProgram>
local open_programs = setmetatable({}, { __mode = "k" })

---@type rfid.PipeFile|false|nil False if standard input never blocks.
local input_stream

---Waiting for input is a sleep, since it may never end: a new version takes over there, and an old
---one's task ends there, so that it does not take the next line.
---@param pipe rfid.core.Pipe
local function await_input(pipe)
  io.stdout:flush() -- a prompt has no line end
  if not pipes.can_wait() then return pipe:block(BLOCK_SECONDS) end
  local version, is_top_level = versions.current()
  if version and is_top_level then versions.ready(version) end
  if pipe:has_waiter() then return task.sleep(TURN_SECONDS) end
  pipe:sleep()
end

---@return rfid.PipeFile|false
local function open_input()
  if program.input_is_taken then
    validate.fail "standard input cannot be read here, since the console is reading it"
  end
  if input_stream == nil then
    local pipe = pipes.standard_input()
    input_stream = pipe and Stream.new(pipe, await_input) or false
  end
  return input_stream
end

---@param file any
---@param mode "r"|"w"
---@return rfid.PipeFile|false|nil
local function stream_of(file, mode)
  if file == standard_input then return mode == "r" and open_input() end
  local open = open_programs[file]
  return open and open.mode == mode and open.stream
end

---@param value any
---@param name string
---@return string
local function command_of(value, name)
  if type(value) == "string" or type(value) == "number" then return tostring(value) end
  validate.fail("bad argument #1 to '%s' (string expected, got %s)", name, type(value))
end

---@param command string?
---@return true?, string?, integer?
local function execute(command)
  if command == nil then return true end
  local running, cause, errno = program.start_shell(command_of(command, "execute"))
  if not running then return nil, cause, errno end
  return program.finish(running)
end

---@param pipe rfid.core.Pipe
---@param running rfid.core.Program
---@return rfid.PipeFile
local function stream_to(pipe, running)
  return Stream.new(pipe, function()
    local is_taken = pipe:has_waiter() and pipes.can_wait()
    program.wait(running, is_taken and task.signal() or pipe, is_taken and TURN_SECONDS or nil)
  end)
end

---@param command string
---@param mode "r"|"w"
---@return file*?, string?, integer?
local function open_program(command, mode)
  local reading, writing, errno = pipes.pair()
  if not reading then return nil, writing, errno end
  local ours, theirs = reading, writing
  if mode == "w" then
    ours, theirs = writing, reading
  end
  local file, running, cause
  file, cause, errno = ours:file()
  if file then
    running, cause, errno =
      program.start_shell(command, mode == "w" and theirs or nil, mode == "r" and theirs or nil)
  end
  if running then
    open_programs[file] = { stream = stream_to(ours, running), running = running, mode = mode }
    return file
  end
  for _, opened in ipairs { ours, theirs, file } do
    opened:close()
  end
  return nil, cause, errno
end

---@param command string
---@param mode "r"|"w"|nil
---@return file*?, string?, integer?
local function popen(command, mode)
  command, mode = command_of(command, "popen"), mode or "r"
  if mode ~= "r" and mode ~= "w" then validate.fail "bad argument #2 to 'popen' (invalid mode)" end
  local file, cause, errno = open_program(command, mode)
  if file then return file end
  return nil, command .. ": " .. cause, errno
end

---@param file file*
---@return true?, string?, integer?
local function close_program(file)
  local open = open_programs[file]
  open_programs[file] = nil
  open.stream:close()
  close_file(file)
  if not task.is_ending() then return program.finish(open.running) end
  -- Nobody wants its output any more. One that was written to may finish its work.
  if open.mode == "r" then open.running:terminate() end
end

---@param file any
---@return file*?
local function if_program(file)
  return open_programs[file] and file
end

---@param file file*
---@param ... string|number
---@return file*?, string?, integer?
local function write(file, ...)
  local written, cause, errno = open_programs[file].stream:write(...)
  if written then return file end
  return nil, cause, errno
end

---@param file file*
---@return true?, string?, integer?
local function flush(file)
  return open_programs[file].stream:flush()
end

---@param owner table
---@param name string
---@param pick fun(first_argument: any): any
---@param replacement function Gets what `pick` gave, and then the arguments.
local function divert(owner, name, pick, replacement)
  owner[name] = pipes.divert(owner[name], pick, replacement)
end

---@param fn function
---@return function # The same, but it skips its second argument: the file, or a path that is nil.
local function skipping_file(fn)
  return function(picked, _, ...)
    return fn(picked, ...)
  end
end

local function divert_reading()
  local function of_file(file)
    return stream_of(file, "r")
  end
  local function of_current()
    return stream_of(current_input(), "r")
  end
  divert(file_metatable.__index, "read", of_file, skipping_file(Stream.read))
  divert(file_metatable.__index, "lines", of_file, skipping_file(Stream.lines))
  divert(io, "read", of_current, Stream.read)
  divert(io, "lines", function(path)
    return path == nil and of_current()
  end, skipping_file(Stream.lines))
end

local function divert_writing()
  local function of_file(file)
    return stream_of(file, "w") and file
  end
  local function of_current()
    return of_file(current_output())
  end
  divert(file_metatable.__index, "write", of_file, skipping_file(write))
  divert(file_metatable.__index, "flush", of_file, flush)
  divert(io, "write", of_current, write)
  divert(io, "flush", of_current, flush)
end

local function divert_closing()
  divert(file_metatable.__index, "close", if_program, close_program)
  divert(file_metatable, "__close", if_program, close_program)
  divert(io, "close", function(file)
    return if_program(file or current_output())
  end, close_program)
end

---Call it once, before any script runs.
function waiting_io.install()
  os.execute, io.popen = execute, popen
  divert_reading()
  divert_writing()
  divert_closing()
end

return waiting_io
