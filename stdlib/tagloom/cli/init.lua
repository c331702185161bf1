---Internal. Checks the command line, and answers it if it asks for help or is wrong. This runs in a
---plain Lua state before the runtime is set up, so it cannot use tasks, timers or the log.
local commands = require "tagloom.commands"
local options = require "tagloom.options"

local DONE, WRONG_USAGE = 0, 2

---@class tagloom.Program
---@field version string
---@field families string[]
---@field on_terminal boolean Both standard input and standard output are.

---What runtime/cli/main.c sets the runtime up with.
---@class tagloom.Settings
---@field command string
---@field compute_limit_seconds number
---@field memory_limit_mib number
---@field virtual_time boolean?
---@field spools_output boolean?
---@field log_level string
---@field log_format string

---@param problem string
---@param name string? The subcommand's.
---@return integer status
local function refuse(problem, name)
  local help = name and name .. " --help" or "--help"
  io.stderr:write(('tagloom: %s\nTry "tagloom %s".\n'):format(problem, help))
  return WRONG_USAGE
end

---@param name string
---@param command tagloom.Command
---@param words string[]
---@return tagloom.Settings|integer
local function check_command(name, command, words)
  local request, problem = options.parse(command, words)
  if not request then return refuse(problem, name) end
  if request.help then
    io.write(require("tagloom.cli.usage").of_command(name, command))
    return DONE
  end
  local level, usual_level = request["log-level"], command.quiet and "warn" or "info"
  return {
    command = name,
    compute_limit_seconds = request["compute-limit"] or 2,
    memory_limit_mib = request["memory-limit"] or 256,
    virtual_time = request["internal-virtual-time"],
    spools_output = command.spools_output,
    log_level = level and options.LOG_LEVELS[level + 1] or usual_level,
    log_format = options.LOG_FORMATS[(request["log-format"] or 0) + 1],
  }
end

---@param words string[] What follows "tagloom".
---@param program tagloom.Program
---@return tagloom.Settings|integer # The exit status, if there is nothing to run.
return function(words, program)
  local name = table.remove(words, 1) or program.on_terminal and "repl"
  if name == "help" and words[1] then
    name, words = words[1], { "--help" }
  end
  if not name or name == "--help" or name == "-h" or name == "help" then
    local stream = name and io.stdout or io.stderr
    stream:write(require("tagloom.cli.usage").of_program(program.families))
    return name and DONE or WRONG_USAGE
  end
  if name == "--version" then
    io.write("tagloom ", program.version, "\n")
    return DONE
  end
  local command = commands.declaration(name)
  if command then return check_command(name, command, words) end
  if name:find "%.lua" then
    return refuse(('to run a script, use "tagloom run %s"'):format(name))
  end
  return refuse(options.unknown(name:find "^%-" and "option" or "command", name, commands.NAMES))
end
