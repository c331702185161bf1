---Internal. Reads a printer's answer to ~HS, and says what each fault means.
local Messenger = require "rfid.internal.stream.messenger"

local status = {}

---@alias rfid.PrinterFault "head_open"|"paper_out"|"ribbon_out"|"too_hot"|"paused"|"silent"

---@class rfid.StatusReport
---@field faults table<rfid.PrinterFault, true>
---@field has_work boolean It holds a label that it has not finished.
---@field has_partial boolean It holds the start of a format, and waits for the rest.

---A printer pauses itself at a fault, so the causes come before `paused`.
---@type {name: rfid.PrinterFault, code: rfid.ErrorCode, text: string}[]
status.FAULTS = {
  { name = "head_open", code = "failed", text = "the print head is open" },
  { name = "paper_out", code = "failed", text = "the paper is out" },
  { name = "ribbon_out", code = "failed", text = "the ribbon is out" },
  { name = "too_hot", code = "failed", text = "the print head is too hot" },
  { name = "paused", code = "busy", text = "the printer is paused" },
  {
    name = "silent",
    code = "timeout",
    text = "the printer does not answer (check its paper, ribbon and head, and that it speaks ZPL)",
  },
}

-- The three lines of the answer are told apart by their numbers of fields.
local FIRST_LINE_FIELDS, SECOND_LINE_FIELDS, THIRD_LINE_FIELDS = 12, 11, 2

---@param line string
---@return string[] fields Empty if it is no line of a status.
local function fields_of(line)
  local fields = {}
  for field in (line:find "^%d+,[%w,]*$" and line or ""):gmatch "[^,]+" do
    table.insert(fields, field)
  end
  return fields
end

---@param field string
---@return true?
local function is_set(field)
  return field:find "[^0]" and true
end

---@param first string[]
---@param second string[]
---@return rfid.StatusReport
local function report_of(first, second)
  return {
    faults = {
      paper_out = is_set(first[2]),
      paused = is_set(first[3]),
      too_hot = is_set(first[12]),
      head_open = is_set(second[3]),
      ribbon_out = is_set(second[4]),
    },
    -- Formats in its buffer, a full buffer, and labels left of a batch.
    has_work = is_set(first[5]) or is_set(first[6]) or is_set(second[9]) or false,
    has_partial = is_set(first[8]) or false,
  }
end

---Makes the `take` of one question.
---@return fun(message: rfid.Message): rfid.StatusReport|table|nil
function status.taker()
  local first, second
  return function(message)
    local fields = fields_of(message.data)
    if #fields == THIRD_LINE_FIELDS and second then return report_of(first, second) end
    if #fields == FIRST_LINE_FIELDS and not first then
      first = fields
    elseif #fields == SECOND_LINE_FIELDS and first and not second then
      second = fields
    else
      return nil
    end
    return Messenger.MORE
  end
end

return status
