---Internal. How old the journal's entries are, on a computer whose clock may be wrong at any time.
---An age has two parts. The time that the program ran is measured by its uptime. The time that it
---was off has to come from the clock, and counts only if it is plausible and has lasted.
local ages = {}

local DAY = 86400
local MAX_OFF_SECONDS = 60 * DAY
local MAX_DRIFT = 0.01
local MAX_MARKS = 256

---What was known when one entry was written.
---@class rfid.AgeMark
---@field id integer The entry's.
---@field time number By the clock.
---@field ran number Seconds that the program had run, in all its runs.
---@field off number Seconds that it had been off.

---The time off in all, if the clock were right. Of the marks that it can be compared with, the one
---that gives the least counts, since any of them may be from a wrong clock.
---@param marks rfid.AgeMark[]
---@param new {time: number, ran: number}
---@param last_id integer Later marks are left out.
---@return number? off Nil if the clock fits no mark.
local function off_by_clock(marks, new, last_id)
  local least
  for _, mark in ipairs(marks) do
    local ran = new.ran - mark.ran
    local off = new.time - mark.time - ran
    if mark.id <= last_id and off >= -ran * MAX_DRIFT and off <= MAX_OFF_SECONDS then
      least = math.min(least or math.huge, mark.off + math.max(off, 0))
    end
  end
  return least
end

---Drops the mark that is least missed. Its entries get the age of the next, and so stay longer.
---@param marks rfid.AgeMark[]
local function thin_out(marks)
  local chosen, shortest = 2, math.huge
  for index = 2, #marks - 1 do
    local before, after = marks[index - 1], marks[index + 1]
    local span = after.ran + after.off - before.ran - before.off
    if span < shortest then
      chosen, shortest = index, span
    end
  end
  table.remove(marks, chosen)
end

---One run of the program.
---@class rfid.AgeRun
---@field earlier integer The id of the last mark of the runs before it.
---@field ran number By them.
---@field began number? The uptime at its first mark.
---@field compared boolean? Its clock has been near enough to theirs to tell its time off.

---@param marks rfid.AgeMark[]
---@return rfid.AgeRun
function ages.begin_run(marks)
  local last = marks[#marks] or { id = 0, ran = 0 }
  return { earlier = last.id, ran = last.ran }
end

---Once a run's time off is known, a clock that is set can only shorten it. A clock that comes from
---far away, as from 1970, has told nothing so far.
---@param marks rfid.AgeMark[] In the order of their ids.
---@param run rfid.AgeRun
---@param entry {id: integer, time: number, uptime: number}
function ages.add_mark(marks, run, entry)
  run.began = run.began or entry.uptime
  local new = { id = entry.id, time = entry.time, ran = run.ran + entry.uptime - run.began }
  local last = marks[#marks] or { time = new.time, off = 0 }
  local so_far, off = last.off, off_by_clock(marks, new, run.earlier)
  if math.abs(new.time - last.time) > MAX_OFF_SECONDS then run.compared = false end
  new.off = run.compared and math.min(so_far, off or so_far) or off or so_far
  run.compared = run.compared or off ~= nil
  for _, mark in ipairs(marks) do
    mark.off = math.min(mark.off, new.off)
  end
  table.insert(marks, new)
  if #marks > MAX_MARKS then thin_out(marks) end
end

---The id up to which entries were older than `seconds` at the last mark, or 0. Time off counts only
---a day later, since a clock that is wrong at the start is mostly put right by then.
---@param marks rfid.AgeMark[]
---@param seconds number
---@return integer
function ages.last_expired(marks, seconds)
  local now, lasted, id = marks[#marks], 0, 0
  for _, mark in ipairs(marks) do
    if now.ran + now.off - mark.ran - mark.off >= math.min(DAY, seconds) then lasted = mark.off end
  end
  for _, mark in ipairs(marks) do
    if now.ran - mark.ran + math.max(lasted - mark.off, 0) > seconds then id = mark.id end
  end
  return id
end

return ages
