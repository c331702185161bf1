---Internal. Shows the probe's findings as they come, and writes them into its trace as notes.
local core = require "rfid.core.trace"
local errors = require "rfid.internal.base.errors"
local text = require "tagloom.display.text"
local tool = require "tagloom.one_shot.tool"

local WORDS = { [true] = "held", [false] = "DID NOT HOLD", unknown = "not seen" }
local STYLES = { [true] = "green", [false] = "red", unknown = "dim" }
local MARGIN = #WORDS[false] + 2

---@class tagloom.ProbeReport
---@field private path string
---@field private cause string?
---@field private is_finished boolean?
---@field private counts table<boolean|"unknown", integer>
local Report = {}
Report.__index = Report

---@param path string The trace's.
---@return tagloom.ProbeReport
function Report.new(path)
  return setmetatable({ path = path, counts = { [true] = 0, [false] = 0, unknown = 0 } }, Report)
end

---@param message string
local function note(message)
  core.line("reader", "note", "probe: " .. message:gsub("[^ -~]", "?"))
end

---@param listed {[1]: string, [2]: string}[]
function Report.describe(_, listed)
  print(tool.screen:facts(listed) .. "\n")
  for _, fact in ipairs(listed) do
    note(("%s: %s"):format(fact[1], fact[2]))
  end
end

---@param message string
function Report.say(_, message)
  print(tool.screen:wrap(message))
  note(message)
end

---@param claim string
---@param held boolean?
---@param detail string?
function Report:add(claim, held, detail)
  local kind = held
  if held == nil then kind = "unknown" end
  self.counts[kind] = self.counts[kind] + 1
  local word, screen = WORDS[kind], tool.screen
  print(screen:wrap(screen:paint(STYLES[kind], word) .. (" "):rep(MARGIN - #word) .. claim, MARGIN))
  if detail then
    print(screen:paint("dim", screen:wrap((" "):rep(MARGIN) .. text.printable(detail), MARGIN)))
  end
  note(("%s: %s%s"):format(word, claim, detail and " (" .. detail .. ")" or ""))
end

---@param cause string? What has cut it short.
function Report:note_end(cause)
  if cause and cause ~= self.cause and not self.is_finished then note("ended early: " .. cause) end
  self.cause = cause
end

---@param err rfid.Error? What has cut it short.
function Report:finish(err)
  local counts = self.counts
  self:note_end(err and errors.cause(err))
  self.is_finished = true
  if counts[true] + counts[false] + counts.unknown > 0 then
    print()
    self:say(
      ("%d held, %d did not hold, and %d could not be seen."):format(
        counts[true],
        counts[false],
        counts.unknown
      )
    )
  end
  local saved = "The result and the trace are in %s. Please send that file to the maintainers."
  local lost = "The result could not be saved whole in %s."
  print(tool.screen:wrap((core.is_open() and saved or lost):format(text.printable(self.path))))
end

return Report
