---Prints the completion script for bash.    tagloom run completion.lua TEMPLATE
local commands = require "tagloom.commands"
local families = require "rfid.internal.reader.families"
local options = require "tagloom.options"

local template <close> = assert(io.open(arg[1]))

---@param list tagloom.Option[]
---@return string items Of an associative array. A value is empty, a placeholder, or choices.
local function option_items(list)
  local items = {}
  for index, option in ipairs(options.documented(list)) do
    local takes = option.choices and "one of " .. table.concat(option.choices, " ")
    items[index] = ("[%s]='%s'"):format(options.spelling(option), takes or option.placeholder or "")
  end
  return table.concat(items, " ")
end

---@param command tagloom.Command
---@return string placeholders In order, with "..." after one that can be repeated.
local function operands(command)
  local usage = command.usage:gsub("OPTIONS", "")
  for _, option in ipairs(command.options) do
    if option.placeholder then
      usage = usage:gsub("%-%w[%w-]* " .. option.placeholder:gsub("%p", "%%%0"), "")
    end
  end
  local words = {}
  for word, dots in usage:gmatch "(%u+)%]?(%.*)" do
    table.insert(words, word .. dots)
  end
  return table.concat(words, " ")
end

local cases = {}
for index, name in ipairs(commands.NAMES) do
  local command = commands.declaration(name)
  cases[index] = ("    %s) options+=(%s) operands=(%s) passes_on=%s ;;"):format(
    name,
    option_items(command.options),
    operands(command),
    command.operands_end_options or false
  )
end

io.write((template:read("a"):gsub("@(%u+)@", {
  COMMANDS = table.concat(commands.NAMES, " "),
  FAMILIES = table.concat(families.built_in, " "),
  OPTIONS = option_items(options.COMMON),
  CASES = table.concat(cases, "\n"),
})))
