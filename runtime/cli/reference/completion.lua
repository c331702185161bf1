---Prints the completion script for bash.    tagloom run completion.lua COMMANDS TEMPLATE
---COMMANDS is a file with the output of `tagloom --internal-describe`.
local families = require "rfid.internal.reader.families"

local program = dofile(arg[1])
local template <close> = assert(io.open(arg[2]))

---@param options table[]
---@return string items Of an associative array. A value is empty, a placeholder, or choices.
local function option_items(options)
  local items = {}
  for index, option in ipairs(options) do
    local takes = option[1] and "one of " .. table.concat(option, " ") or option.placeholder
    items[index] = ("[%s%s]='%s'"):format(
      #option.name > 1 and "--" or "-",
      option.name,
      takes or ""
    )
  end
  return table.concat(items, " ")
end

---@param command table
---@return string placeholders In order, with "..." after one that can be repeated.
local function operands(command)
  local synopsis = command.synopsis:gsub("OPTIONS", "")
  for _, option in ipairs(command.options) do
    if option.placeholder then
      synopsis = synopsis:gsub("%-%w[%w-]* " .. option.placeholder:gsub("%p", "%%%0"), "")
    end
  end
  local words = {}
  for word, dots in synopsis:gmatch "(%u+)%]?(%.*)" do
    table.insert(words, word .. dots)
  end
  return table.concat(words, " ")
end

local names, cases = {}, {}
for index, command in ipairs(program) do
  names[index] = command.name
  cases[index] = ("    %s) options+=(%s) operands=(%s) passes_on=%s ;;"):format(
    command.name,
    option_items(command.options),
    operands(command),
    command.operands_end_options
  )
end

io.write((template:read("a"):gsub("@(%u+)@", {
  COMMANDS = table.concat(names, " "),
  FAMILIES = table.concat(families.names, " "),
  OPTIONS = option_items(program.options),
  CASES = table.concat(cases, "\n"),
})))
