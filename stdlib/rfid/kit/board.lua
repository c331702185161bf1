---Internal. What the status page shows of a kitting station.
local results = require "rfid.kit.results"

---What is wrong comes first, so that a long list never hides it.
---@param result rfid.KitResult
---@return {name: string, found: integer, needed: integer}[]
local function checklist(result)
  local rows = {}
  local function add(name, more_found, more_needed)
    local counted = #(result.found[name] or {})
    table.insert(
      rows,
      { name = name, found = counted + more_found, needed = counted + more_needed }
    )
  end
  for _, name in ipairs(results.names(result.missing)) do
    add(name, 0, result.missing[name])
  end
  for _, name in ipairs(results.names(result.extra)) do
    add(name, result.extra[name], 0)
  end
  for _, name in ipairs(results.names(result.found)) do
    if not (result.missing[name] or result.extra[name]) then add(name, 0, 0) end
  end
  return rows
end

---A verdict stands only for as long as the tags that it is about.
---@param state rfid.KitState
---@return rfid.Board
return function(state)
  local last = state.last
  local standing = not state.check and last and last.stands and last.verdict
  local override = state.override
  local passes = (override or last and last.verdict or {}).pass
  local remark = override and (" (overridden: %s)"):format(override.reason) or ""
  local result = state.check and state.check.result or standing
  return {
    state = state.check and "checking" or standing and (passes and "pass" or "fail") or "waiting",
    kit = result and result.kit or nil,
    parts = result and checklist(result) or {},
    last = last and { pass = passes, summary = last.verdict.summary .. remark, time = last.time },
  }
end
