-- Any file is a trace or is refused with one of the documented messages, by all that read one:
-- `tagloom decode`, which also takes pasted bytes, and a replay's timeline. What a trace writes is
-- read back as it was.
local Timeline = require "rfid.internal.replay.timeline"
local decode = require "tagloom.commands.decode"
local families = require "rfid.internal.reader.families"
local format = require "rfid.internal.replay.format"
local host = require "host"
local process = require "rfid.core.process"
local tables = require "rfid.internal.base.tables"
local tool = require "tagloom.one_shot.tool"

local REFUSALS = {
  "^%S+ is not a trace: ",
  "^%S+ is a trace of version %d+, ",
  "^%S+:%d+: this is not a line of a trace$",
  -- Only of `decode`.
  "^the trace has no such reader; ",
  "^no frame is sound ",
  "^there is nothing to decode$",
  '^line %d+: ".*" is not hex$',
  '^line %d+: ".*" has an odd number of digits$',
  "^it looks like UTF%-%d+, but ",
  "^it is not a text file ",
}

local function check_refusal(message)
  for _, pattern in ipairs(REFUSALS) do
    if message:find(pattern) then return end
  end
  error(message, 0)
end

tool.screen.colour = false
function tool.remark(message)
  check_refusal((message:gsub("^tagloom: ", "")))
end
function process.stop() end
io.stdout = { -- luacheck: ignore 122
  write = function(_, content)
    return assert(not content:find "[\0-\9\11-\31\127]", "a control character reaches the terminal")
  end,
}

-- The entries as far as they go, and the refusal if there is one.
local function entries_of(open, ...)
  local entries = {}
  local ran, problem = pcall(function(...)
    for entry in open(...) do
      table.insert(entries, entry)
    end
  end, ...)
  if not ran then check_refusal(problem) end
  return entries, problem
end

local function play(path, family, reader)
  local timeline = Timeline.new { path = path, family = family, reader = reader }
  local ran, problem = pcall(function()
    repeat
      local step = timeline:head()
      step.done = true
    until step.role == "end"
  end)
  timeline:close()
  if not ran then check_refusal(problem) end
end

local function check(input)
  local written = ("tagloom-trace 1\n0 dock recv %s # masked\n"):format(host.as_traced(input))
  assert(format.entries_in(written, "input")().bytes == input)

  local path = host.file_with(input)
  local entries, problem = entries_of(format.open, path)
  if not (input:find "^\xFF\xFE" or input:find "^\xFE\xFF") then
    local in_memory, its_problem = entries_of(format.entries_in, input, path)
    assert(tables.same(entries, in_memory) and problem == its_problem)
  end
  for _, entry in ipairs(entries) do
    assert(entry.time >= 0 and entry.time < math.huge, "a time is not finite")
  end

  local family = entries[1] and entries[1].rest:match "^%l*"
  if not tables.index_of(families.names, family) then
    family = families.names[#input % #families.names + 1]
  end
  decode.run { operands = { family, path } }
  if entries[1] then play(path, family, entries[1].reader) end
end

return {
  check = check,
  seeds = {
    "\u{FEFF}tagloom-trace 1\r\n# a\r\n0 a reader hitag:///dev/ttyS0?tag=hitag-s\r\n1 a open\r\n"
      .. "1.1 a call\r\n1.2 a look AA00025A025ABB # b\r\n1.3 a hide 7 a damaged frame\r\n"
      .. "1.4 a@1 open\r\n4 a@1 recv AAFF\r\n5 a@1 close\r\n6 a note c\r\n7 a lost it has gone\r\n",
    "\xFF\xFE" .. ("tagloom-trace 1\n0 a reader hitag\n1 a recv AAFF0100FEBB\n"):gsub(".", "%0\0"),
    "0xAA, 0x0 \\x02 5Ah $02 // a\n5a:bb # b",
  },
}
