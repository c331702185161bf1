---Internal. The subcommands. Each is one file in this folder, which returns a tagloom.Command, and
---one name in the list below.
---
---A file starts with its declaration, followed by the line
---    if ... == "declaration only" then return command end
---Help and the check of the command line stop there. They run before the runtime is set up, so only
---`tagloom.options` may be required above that line.
local commands = {}

---@class tagloom.Command
---@field summary string
---@field usage string What follows "tagloom NAME".
---@field examples string[]
---@field options tagloom.Option[] Beside those that every command has.
---@field required_operand string? What to call the first operand, if it must be given.
---@field operand_option string? An option that may be given in place of that.
---@field max_operands integer? Without it, there is no limit.
---@field operands_end_options boolean? All that follows the first operand is an operand too.
---@field quiet boolean? The log starts at warnings.
---@field spools_output boolean? Output waits in memory while nobody reads it.
---@field run? fun(request: table) Gets the options by name, and the list `operands`.

---In the order of --help.
commands.NAMES = {
  "run",
  "repl",
  "attach",
  "check",
  "test",
  "sim",
  "scan",
  "info",
  "read",
  "write",
  "probe",
  "ports",
  "journal",
  "report",
  "judge",
  "decode",
  "support",
}

---Loads none of the modules that the command needs to run.
---@param name string
---@return tagloom.Command? # Without `run`. Nil if there is no such command.
function commands.declaration(name)
  local search_binary = package.searchers[1]
  for _, known in ipairs(commands.NAMES) do
    if known == name then return search_binary("tagloom.commands." .. name) "declaration only" end
  end
  return nil
end

return commands
