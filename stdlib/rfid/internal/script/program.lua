---Internal. Starts other programs, and waits for them. Where nothing can wait, it blocks.
local core = require "rfid.core.program"
local on_close = require "rfid.internal.base.on_close"
local pipes = require "rfid.core.pipe"
local task = require "rfid.core.task"

---@class rfid.core.Pipe
---@field read fun(self): string?, string?, integer? What has come, which may be ""; nil at the end.
---@field write fun(self, bytes: string, written: integer): integer?, string?, integer?
---@field wait fun(self, seconds: number)
---@field block fun(self, seconds: number)
---@field sleep fun(self)
---@field has_waiter fun(self): boolean
---@field file fun(self): file*?, string?, integer?
---@field close fun(self)

---@class rfid.core.Program
---@field outcome fun(self): "exit"|"signal"|nil, integer?
---@field wait fun(self, seconds: number)
---@field block fun(self)
---@field terminate fun(self)

local program = {
  ---A console reads standard input, so neither its entries nor their programs may.
  input_is_taken = false,
}

-- A replaced version's task is ended as it begins a wait, so no single wait may last.
local LONGEST_WAIT_SECONDS = 0.5

---@param words string[]
---@param input rfid.core.Pipe? Each is closed here, since it is the program's end of its pipe.
---@param output rfid.core.Pipe?
---@param error_output rfid.core.Pipe?
---@return rfid.core.Program?, string?, integer?
function program.start(words, input, output, error_output)
  local _ <close> = on_close(function()
    for _, pipe in pairs { input, output, error_output } do
      pipe:close()
    end
  end)
  return core.start(words, input, output, error_output)
end

---@param command string
---@param input rfid.core.Pipe?
---@param output rfid.core.Pipe?
---@return rfid.core.Program?, string?, integer?
function program.start_shell(command, input, output)
  if program.input_is_taken and not input then command = "exec </dev/null; " .. command end
  return program.start({ "/bin/sh", "-c", command }, input, output)
end

---Waits until a pipe is ready or a program has ended. It may return sooner.
---@param running rfid.core.Program It is terminated if the task is ended meanwhile.
---@param awaited rfid.core.Pipe|rfid.core.Program|rfid.core.Signal
---@param seconds number?
function program.wait(running, awaited, seconds)
  seconds = math.min(seconds or math.huge, LONGEST_WAIT_SECONDS)
  if not pipes.can_wait() then return awaited:block(seconds) end
  local _ <close> = on_close(function()
    if task.is_ending() then running:terminate() end
  end)
  awaited:wait(seconds)
end

---Waits for its end, and returns what `os.execute` does.
---@param running rfid.core.Program
---@return true?, "exit"|"signal", integer
function program.finish(running)
  while not running:outcome() do
    program.wait(running, running)
  end
  local how, number = running:outcome()
  return how == "exit" and number == 0 or nil, how, number
end

return program
