---Internal. The texts of --help, made from the subcommands' declarations.
local commands = require "tagloom.commands"
local options = require "tagloom.options"

local usage = {}

local COLUMNS = 80
local COMMAND_WIDTH, OPTION_WIDTH, USAGE_INDENT = 8, 24, 9
local OF_PROGRAM = [[
Usage: tagloom COMMAND [OPTIONS]

Runs a site's RFID logic, written in Lua, on readers of any supported make.

Commands:
%s
Reader families: %s

"tagloom help COMMAND" gives its options and examples.
"tagloom --version" shows the version.
Exit status: 0 done, 1 failed, 2 wrong usage.
]]

---@param start string Of the first line.
---@param indent integer Of further lines.
---@param text string
---@return string
local function wrapped(start, indent, text)
  local lines, space = { start }, ""
  for word in text:gmatch "[^ ]+" do
    if space ~= "" and #lines[#lines] + 1 + #word > COLUMNS then
      lines[#lines + 1], space = (" "):rep(indent), ""
    end
    lines[#lines], space = lines[#lines] .. space .. word, " "
  end
  return table.concat(lines, "\n") .. "\n"
end

---@param label string
---@param width integer Of the labels' column.
---@param text string
---@return string
local function entry(label, width, text)
  return wrapped(("  %-" .. width .. "s "):format(label), width + 3, text)
end

---@param families string[]
---@return string
function usage.of_program(families)
  local entries = {}
  for index, name in ipairs(commands.NAMES) do
    entries[index] = entry(name, COMMAND_WIDTH, commands.declaration(name).summary)
  end
  local in_lua = require "rfid.internal.reader.in_lua"
  local names = table.concat(families, " ") .. " " .. table.concat(in_lua, " ")
  return OF_PROGRAM:format(table.concat(entries), names)
end

---@param name string
---@param command tagloom.Command
---@return string
function usage.of_command(name, command)
  local entries = {}
  for _, list in ipairs { command.options, options.COMMON } do
    for _, option in ipairs(options.documented(list)) do
      table.insert(entries, entry(options.label(option), OPTION_WIDTH, option.help))
    end
  end
  return ("%s\n%s\nOptions:\n%s\nExamples:\n  %s\n"):format(
    wrapped(("Usage: tagloom %s "):format(name), USAGE_INDENT, command.usage),
    wrapped("", 0, command.summary),
    table.concat(entries),
    table.concat(command.examples, "\n  ")
  )
end

return usage
