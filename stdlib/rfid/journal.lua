---A script's own entries in the journal.
local handles = require "rfid.internal.device.handles"
local journal = require "rfid.internal.state.journal"
local validate = require "rfid.internal.base.validate"

local public = {}

local NOTE = {
  text = journal.WORDS,
  by = validate.string(),
  reason = validate.string(),
  tag = validate.kind({}, "a tag, or its id", function(value)
    return validate.id().convert(type(value) == "table" and value.id or value)
  end),
  reader = validate.kind({}, "a reader", function(value)
    return handles[value] and handles[value].device
  end),
}

---@class rfid.Note
---@field text string What was done or seen.
---@field by string? Who says so.
---@field reason string? Why.
---@field tag rfid.Tag|string|nil
---@field reader rfid.Reader?

---Records a note. It does not wait.
---@param note rfid.Note|string A string is its `text`.
function public.note(note)
  note = validate.options(type(note) == "string" and { text = note } or note, NOTE, "journal.note")
  journal.note(note.reader, {
    action = "note",
    tag = note.tag,
    detail = note.text,
    outcome = "ok",
    who = note.by,
    message = journal.describe_author(note.by, note.reason),
  })
end

return public
