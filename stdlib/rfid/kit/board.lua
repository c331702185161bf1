---Internal. What the status page shows of a kitting station.
local text = require "rfid.internal.text"

local MAX_ROWS = 100
local MAX_TEXT_BYTES = 200

---What is wrong comes first, so that a long list never hides it.
---@param result rfid.KitResult
---@return {name: string, found: integer, needed: integer}[] rows, integer left_out
local function checklist(result)
  local missing, extra, complete = {}, {}, {}
  for name, ids in pairs(result.found) do
    table.insert(result.missing[name] and missing or complete, name)
    extra[name] = result.extra[name] and #ids
  end
  local rows, count = {}, 0
  local function add(name, found, needed)
    count = count + 1
    if count > MAX_ROWS then return end
    rows[count] = { name = name:sub(1, MAX_TEXT_BYTES), found = found, needed = needed }
  end
  table.sort(missing)
  for _, name in ipairs(missing) do
    add(name, #result.found[name], #result.found[name] + result.missing[name])
  end
  for _, name in ipairs(text.sorted_keys(result.extra)) do
    add(name, (extra[name] or 0) + result.extra[name], extra[name] or 0)
  end
  table.sort(complete)
  for _, name in ipairs(complete) do
    if not extra[name] then add(name, #result.found[name], #result.found[name]) end
  end
  return rows, count - #rows
end

---A verdict stands only for as long as the tags that it is about.
---@param state rfid.KitState
---@param online boolean
---@return table
return function(state, online)
  local last = state.last
  local standing = not state.run and last and last.stands and last.verdict
  local result = state.run and state.run.result or standing
  local board = {
    state = not online and "offline"
      or state.run and "checking"
      or standing and (standing.pass and "pass" or "fail")
      or "waiting",
    kit = result and result.kit or nil,
    last = last and {
      pass = last.verdict.pass,
      summary = last.verdict.summary:sub(1, MAX_TEXT_BYTES),
      time = last.time,
    },
  }
  board.parts, board.more_parts =
    checklist(online and result or { found = {}, missing = {}, extra = {} })
  return board
end
