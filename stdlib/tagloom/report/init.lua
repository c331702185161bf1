---Internal. Makes a report from a journal. It only reads, a page at a time, so a running service
---never waits, and it lets the loop run between pages.
local Figures = require "tagloom.report.figures"
local query = require "tagloom.one_shot.journal_query"

local PAGE_ENTRIES = 250
local COLUMNS = "id, time, reader, tag, action, outcome, "
-- Most entries need no text.
local OF_FORMAT_1 = "CASE WHEN action = 'kit' AND outcome <> 'ok' THEN detail END AS detail"
local OF_LATER_FORMATS = [[subject, seconds, missing, who, follows,
  CASE WHEN action = 'override' OR action = 'kit' AND outcome <> 'ok' THEN detail END AS detail]]

---@param path string The state database's.
---@param filter tagloom.JournalFilter
---@return tagloom.Report?, string?
return function(path, filter)
  local figures = Figures.new()
  local count, problem = query.each_page(path, filter, {
    entries = PAGE_ENTRIES,
    columns = function(format)
      return COLUMNS .. (format == 1 and OF_FORMAT_1 or OF_LATER_FORMATS)
    end,
    take = function(entries)
      for _, entry in ipairs(entries) do
        figures:add(entry)
      end
    end,
  })
  return count and figures:report(), problem
end
