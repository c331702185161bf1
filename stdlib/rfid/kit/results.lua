---Internal. Puts the result of checking a kit into words.
local results = {}

---@param by_name table<string, any>
---@return string[] names In the order of the alphabet.
function results.names(by_name)
  local names = {}
  for name in pairs(by_name) do
    names[#names + 1] = name
  end
  table.sort(names)
  return names
end

---@param counts table<string, integer>
---@return string
local function listed(counts)
  local parts = {}
  for index, name in ipairs(results.names(counts)) do
    parts[index] = counts[name] > 1 and ("%d x %s"):format(counts[name], name) or name
  end
  return table.concat(parts, ", ")
end

---@param result rfid.KitResult
---@return string
function results.summary(result)
  local parts = { result.complete and "complete" or "short of " .. listed(result.missing) }
  if next(result.extra) then parts[2] = "with extra " .. listed(result.extra) end
  return table.concat(parts, ", ")
end

---A text that two results have in common only if they are the same.
---@param result rfid.KitResult
---@return string
function results.fingerprint(result)
  local parts = { results.summary(result) }
  for _, name in ipairs(results.names(result.found)) do
    parts[#parts + 1] = name .. "=" .. table.concat(result.found[name], ",")
  end
  return table.concat(parts, "\n")
end

---A copy of the result, with more fields.
---@param result rfid.KitResult
---@param details table
---@return table
function results.with(result, details)
  for name, value in pairs(result) do
    details[name] = value
  end
  return details
end

return results
