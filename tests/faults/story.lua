-- What a run tells of itself: its steps, how often things happened, and a broken invariant.
local case = require "rfid.test.case"
local child = require "tagloom.dry_run.child"
local rfid = require "rfid"
local test = require "rfid.test"

local story = { title = "" }

local CALM_SECONDS = 90
local STEADY_SECONDS = 2
local LOOK_SECONDS = 0.25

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

function story.begin(title, features)
  local names = features:names()
  story.title = title .. (names[1] and ", with " .. table.concat(names, ", ") or "")
  story.tell("%s", story.title)
  for _, name in ipairs(names) do
    story.count("feature: " .. name)
  end
end

-- `unsettled` must come to give nothing, and go on doing so.
function story.await_rest(unsettled)
  local deadline, since, problem = rfid.uptime() + CALM_SECONDS, rfid.uptime(), nil
  while rfid.uptime() - since < STEADY_SECONDS do
    if rfid.uptime() > deadline then story.fail("after %d s of calm, %s", CALM_SECONDS, problem) end
    test.wait(LOOK_SECONDS)
    local found = unsettled()
    if found then
      since, problem = rfid.uptime(), found
    end
  end
end

return story
