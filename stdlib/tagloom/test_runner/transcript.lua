---Internal. What the script under test has printed or logged. It is read back from the process's
---own output, so that nothing is missed, whichever way it was written.

---@class rfid.TranscriptLine
---@field text string
---@field expected boolean? It has satisfied an expectation, and cannot satisfy another.

---@class rfid.Transcript
---@field private file file*
---@field private list rfid.TranscriptLine[]
---@field private rest string A line that has no end yet.
---@field private is_log boolean
local Transcript = {}
Transcript.__index = Transcript

---@param path string
---@param is_log boolean
---@return rfid.Transcript
function Transcript.open(path, is_log)
  local file = assert(io.open(path, "rb"))
  return setmetatable({ file = file, list = {}, rest = "", is_log = is_log }, Transcript)
end

---All lines so far. Log entries come without their time and their traceback.
---@return rfid.TranscriptLine[]
function Transcript:lines()
  local news = self.file:read "a"
  if news == "" then return self.list end
  news = self.rest .. news
  local after = 1
  for line, next_line in news:gmatch "([^\n]*)\n()" do
    after = next_line
    if not (self.is_log and line:find "^    ") then
      table.insert(self.list, { text = self.is_log and line:match "^[%d-]+ [%d:.]+ (.*)" or line })
    end
  end
  self.rest = news:sub(after)
  return self.list
end

---@param text string
---@return integer
function Transcript:count(text)
  local count = 0
  for _, line in ipairs(self:lines()) do
    count = count + (line.text:find(text, 1, true) and 1 or 0)
  end
  return count
end

---Returns a function to poll. It finds the first line that contains `text` and has not satisfied an
---expectation yet, marks it as expected, and returns it.
---@param text string
---@param start string How the line must start.
---@return fun(): string?
function Transcript:claimer(text, start)
  local looked_at = 0
  return function()
    local lines = self:lines()
    while looked_at < #lines do
      looked_at = looked_at + 1
      local line = lines[looked_at]
      if
        not line.expected
        and line.text:find(text, 1, true)
        and line.text:sub(1, #start) == start
      then
        line.expected = true
        return line.text
      end
    end
  end
end

return Transcript
