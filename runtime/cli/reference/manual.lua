---Prints the man page.    tagloom run manual.lua VERSION DOCS_FOLDER
local commands = require "tagloom.commands"
local families = require "rfid.internal.reader.families"
local options = require "tagloom.options"

local version, docs_folder = arg[1], arg[2]

local EXAMPLE_COLUMNS = 73
local ESCAPES = {
  ["\\"] = "\\e",
  ["-"] = "\\-",
  ["'"] = "\\(aq",
  ["`"] = "\\(ga",
  ["~"] = "\\(ti",
  ["^"] = "\\(ha",
}

---@param text string
---@return string
local function escaped(text)
  return (text:gsub(".", ESCAPES):gsub("^%.", "\\&."))
end

---What is typed as it stands is bold, and what stands for something is italic.
---@param usage string
---@return string
local function styled(usage)
  return (
    usage:gsub("[%w_-]+", function(word)
      return ("\\f%s%s\\fR"):format(word:find "%l" and "B" or "I", escaped(word))
    end)
  )
end

---@param list tagloom.Option[]
local function print_options(list)
  for _, option in ipairs(options.documented(list)) do
    print ".TP"
    print(styled(options.label(option)))
    print(escaped(option.help) .. ".")
  end
end

---@param name string
local function print_command(name)
  local command = commands.declaration(name)
  print(".SS " .. escaped(name))
  print(styled(("tagloom %s %s"):format(name, command.usage)))
  print(".PP\n" .. escaped(command.summary) .. ".")
  print_options(command.options)
  print ".PP\n.EX"
  for _, line in ipairs(command.examples) do
    -- At 80 columns, a longer one is continued as a shell would take it.
    local head, tail = line:sub(1, EXAMPLE_COLUMNS - 2):match "^(.*) %-%-()"
    if #line > EXAMPLE_COLUMNS and head then
      print(escaped(head .. " \\"))
      line = "    --" .. line:sub(tail)
    end
    print(escaped(line))
  end
  print ".EE\n.nh" -- .EE switches hyphenation back on
end

print(
  ([[
.TH TAGLOOM 1 %s "tagloom %s" "User Commands"
.nh
.ad l
.SH NAME
tagloom \- run a site's RFID logic, written in Lua, against readers of any supported make
.SH SYNOPSIS
%s
.br
%s
.br
%s
.SH DESCRIPTION
A reader is named by its address:
%s over TCP,
%s on a serial port, or
%s for a simulator.
The families are %s.
.SH COMMANDS]]):format(
    os.date("!%Y-%m-%d", tonumber(os.getenv "SOURCE_DATE_EPOCH" or "")),
    version,
    styled "tagloom COMMAND [OPTIONS] [ARG...]",
    styled "tagloom help [COMMAND]",
    styled "tagloom --version",
    styled "FAMILY://HOST[:PORT]",
    styled "FAMILY:///PATH",
    styled "FAMILY+sim://",
    table.concat(families.built_in, ", ")
  )
)
for _, name in ipairs(commands.NAMES) do
  print_command(name)
end
print ".SH OPTIONS\nEvery command takes these."
print_options(options.COMMON)
print(([[
.SH EXIT STATUS
0 for done, 1 for failed and 2 for wrong usage, or what the script gave to
.BR rfid.exit .
.SH SEE ALSO
The Lua reference, and a page on each family and tool:
.PP
.I %s]]):format(escaped(docs_folder)))
