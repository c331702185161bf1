-- What a run tells of itself: its steps, how often things happened, and a broken invariant.
local case = require "rfid.internal.testing.case"
local child = require "rfid.internal.rehearsal.child"
local rfid = require "rfid"

local story = { title = "" }

local counts = {}

function story.tell(format, ...)
  rfid.log.info("* " .. format:format(...))
end

function story.count(name)
  counts[name] = (counts[name] or 0) + 1
end

function story.send_counts()
  for name, count in pairs(counts) do
    child.send("count", name, count)
  end
end

-- Ends the run.
function story.fail(format, ...)
  case.finish(("%s: %s"):format(story.title, format:format(...)))
end

return story
