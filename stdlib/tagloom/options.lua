---Internal. The kinds of option, the options that subcommands share, and the parser.
local nearest = require("rfid.core.text").nearest

local options = {}

local MAX_MESSAGE_BYTES = 399

---@class tagloom.Option
---@field name string Without the dashes.
---@field help string? Without it, the option is internal: it is never shown or suggested.
---@field placeholder string? Stands for the value in help. A flag has none.
---@field choices string[]?
---@field convert? fun(text: string, earlier: any): any, string? The value, or what it must be.

---@param name string
---@param help string?
---@return tagloom.Option
function options.flag(name, help)
  return { name = name, help = help }
end

---@param name string
---@param placeholder string
---@param help string?
---@return tagloom.Option
function options.text(name, placeholder, help)
  return { name = name, placeholder = placeholder, help = help, convert = tostring }
end

---May be repeated, and gives a list. Of any other option that is repeated, the last counts.
---@param name string
---@param placeholder string
---@param help string
---@return tagloom.Option
function options.list(name, placeholder, help)
  local function convert(text, earlier)
    local list = earlier or {}
    table.insert(list, text)
    return list
  end
  return { name = name, placeholder = placeholder, help = help, convert = convert }
end

---Gives a float. An empty value counts as 0.
---@param name string
---@param placeholder string
---@param least number
---@param most number
---@param help string?
---@return tagloom.Option
function options.number(name, placeholder, least, most, help)
  local function convert(text)
    local number = text == "" and 0.0 or text:find "%S$" and tonumber(text)
    -- Read it again as a float, since a long hex integer wraps around.
    if math.type(number or 0.0) == "integer" then number = tonumber(text .. ".0") end
    if number and number >= least and number <= most then return number end
    return nil, ("a number from %.10g to %.10g"):format(least, most)
  end
  return { name = name, placeholder = placeholder, help = help, convert = convert }
end

---Gives the position of the choice, counted from 0.
---@param name string
---@param placeholder string
---@param choices string[]
---@param help string Names the choices.
---@return tagloom.Option
function options.choice(name, placeholder, choices, help)
  local function convert(text)
    for index, choice in ipairs(choices) do
      if choice == text then return index - 1 end
    end
    return nil, help
  end
  local option = options.text(name, placeholder, help)
  option.choices, option.convert = choices, convert
  return option
end

options.LOG_LEVELS = { "debug", "info", "warn", "error" }
options.LOG_FORMATS = { "text", "json" }

---Every command has these.
options.COMMON = {
  options.choice("log-level", "LEVEL", options.LOG_LEVELS, "debug, info, warn or error"),
  options.choice("log-format", "FORMAT", options.LOG_FORMATS, "text (the default) or json"),
  options.number(
    "compute-limit",
    "SECONDS",
    0.05,
    86400,
    "Stop a task that computes this long (default 2)"
  ),
  options.number("memory-limit", "MIB", 4, 1 << 20, "Cap Lua's memory (default 256)"),
  options.flag "internal-virtual-time",
  options.flag("help", "Show this"),
}

-- For the commands that open readers. `tagloom.main` acts on it.
options.TRACE = options.text("trace", "FILE", "Record the readers' bytes, with passwords masked")

-- For the commands that keep state.
options.STATE_DIR =
  options.text("state-dir", "DIR", "Where to keep the store, journal and outboxes")
options.JOURNAL_DAYS =
  options.number("journal-days", "N", 0.01, 36500, "Keep journal entries this long (default 365)")
options.JOURNAL_ENTRIES =
  options.number("journal-entries", "N", 0, 1e8, "Keep this many (default 1000000; 0 keeps none)")

---The options that choose a journal and its entries, followed by a command's own.
---@param own tagloom.Option[]
---@return tagloom.Option[]
function options.of_journal(own)
  local list = {
    options.flag("console", 'Show what was done with "repl" and "write"'),
    options.text("state-dir", "DIR", "The folder that the run was given"),
    options.flag("sim", "Show the journal of runs with --sim"),
    options.text("since", "TIME", 'From 2026-03-02, "2026-03-02 14:00" or 2h ago'),
    options.text("until", "TIME", "Up to that time"),
    options.text("tag", "ID", "Only this tag"),
    options.text("reader", "NAME", "Only this reader"),
    options.number("last", "N", 1, 1e12, "Only the newest N entries"),
  }
  return table.move(own, 1, #own, #list + 1, list)
end

-- Where in a tag `read` and `write` act.
options.BANK = options.text("bank", "BANK", "user (the default), epc, tid, reserved or raw")
options.OFFSET = options.number("offset", "BYTES", 0, 0xFFFFFFFF, "Where to start (default 0)")
options.PASSWORD = options.text("password", "HEX", "The access password; or set TAGLOOM_PASSWORD")

---@param option tagloom.Option
---@return string # Such as "--socket" or "-e".
function options.spelling(option)
  return (#option.name > 1 and "--" or "-") .. option.name
end

---@param option tagloom.Option
---@return string # Such as "--socket PATH".
function options.label(option)
  return options.spelling(option) .. (option.placeholder and " " .. option.placeholder or "")
end

---@param list tagloom.Option[]
---@return tagloom.Option[] # Those that are not internal.
function options.documented(list)
  local found = {}
  for _, option in ipairs(list) do
    if option.help then table.insert(found, option) end
  end
  return found
end

---@param what "option"|"command"
---@param name string
---@param valid string[]
---@return string message
function options.unknown(what, name, valid)
  local best = nearest(name, valid)
  local hint = best and (' (did you mean "%s"?)'):format(best) or ""
  return ('unknown %s "%s"%s'):format(what, name, hint):sub(1, MAX_MESSAGE_BYTES)
end

---@param command tagloom.Command
---@param name string
---@return tagloom.Option?, string?
local function find(command, name)
  local names = {}
  for _, list in ipairs { command.options, options.COMMON } do
    for _, option in ipairs(list) do
      if option.name == name then return option end
      if option.help then table.insert(names, option.name) end
    end
  end
  return nil, options.unknown("option", name, names)
end

---Puts `--name`, `--name=value` or `--name value` into `request`.
---@param command tagloom.Command
---@param request table
---@param word string
---@param next_word fun(): string?
---@return string? problem
local function take_option(command, request, word, next_word)
  local name = word == "-h" and "help" or word:match "^%-*([^=]*)"
  local text = word:match "=(.*)"
  local option, unknown = find(command, name)
  if not option then return unknown end
  if not option.convert then
    request[name] = true
    return text and options.spelling(option) .. " takes no value"
  end
  text = text or next_word()
  if not text then return options.spelling(option) .. " needs a value" end
  local value, expected = option.convert(text, request[name])
  request[name] = value
  return expected and ("--%s must be %s"):format(name, expected)
end

---@param command tagloom.Command
---@param words string[] What follows the command's name.
---@return table? request The options by name, and the list `operands`.
---@return string? problem
function options.parse(command, words)
  local operands, position, options_over = {}, 0, false
  local request = { operands = operands }
  local function next_word()
    position = position + 1
    return words[position]
  end
  for word in next_word do
    if options_over or not word:find "^%-" then
      table.insert(operands, word)
      options_over = options_over or command.operands_end_options
    elseif word == "--" then
      options_over = true
    else
      local problem = take_option(command, request, word, next_word)
      if problem then return nil, problem end
    end
  end
  if request.help then return request end
  if command.required_operand and not (operands[1] or request[command.operand_option]) then
    return nil, command.required_operand .. " is missing"
  end
  if #operands > (command.max_operands or math.huge) then return nil, "too many arguments" end
  return request
end

return options
