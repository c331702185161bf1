-- Internal. Lets a command's handler give up from any depth with one of its reader's result codes.

---@class rfid.sim.Refusal
---@field code integer
---@field cause? string

local Refusal = {}
local refusal = {}

---@param code integer
---@param cause? string
function refusal.raise(code, cause)
  error(setmetatable({ code = code, cause = cause }, Refusal))
end

local function keep_trace(problem)
  return getmetatable(problem) == Refusal and problem or debug.traceback(problem, 2)
end

---Calls a handler. An error that is no refusal is a bug, and is raised again.
---@param handler function
---@return rfid.sim.Refusal? refused
---@return any result the handler's, if it did not refuse
function refusal.catch(handler, ...)
  local ok, result = xpcall(handler, keep_trace, ...)
  if ok then return nil, result end
  if getmetatable(result) ~= Refusal then error(result, 0) end
  return result
end

return refusal
