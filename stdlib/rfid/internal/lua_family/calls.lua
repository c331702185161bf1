---Internal. Calls a family's code so that each mistake in it gets a file and a line.
local calls = {}

---@param problem any
---@return string
local function with_place(problem)
  local message = tostring(problem)
  if message:find "^[^\n]-%.lua:%d+: " then return message end
  for level = 2, math.maxinteger do
    local frame = debug.getinfo(level, "Sl")
    if not frame then break end
    if frame.what ~= "C" and not frame.source:find "^@tagloom:" then
      return ("%s:%d: %s"):format(frame.short_src, frame.currentline, message)
    end
  end
  return message
end

---Like `pcall`.
---@param fn function
---@param ... any
---@return boolean, any, any
function calls.protected(fn, ...)
  return xpcall(fn, with_place, ...)
end

---@param fn function
---@return string place Where it is defined, as FILE:LINE.
function calls.place_of(fn)
  local info = debug.getinfo(fn, "S")
  return ("%s:%d"):format(info.short_src, info.linedefined)
end

---Whether that is the watchdog's message.
---@param problem any
---@return boolean
function calls.was_endless(problem)
  return tostring(problem):find ":%d+: stopped after %a+ for " ~= nil
end

return calls
