---Internal. What Lua's table library leaves out.
local tables = {}

---A shallow copy of the first table, overlaid with each of the others.
---@param ... table
---@return table
function tables.merge(...)
  local merged = {}
  for _, source in ipairs { ... } do
    for key, value in pairs(source) do
      merged[key] = value
    end
  end
  return merged
end

---For data without cycles.
---@generic T
---@param value T
---@return T
function tables.deep_copy(value)
  if type(value) ~= "table" then return value end
  local copy = {}
  for key, item in pairs(value) do
    copy[key] = tables.deep_copy(item)
  end
  return copy
end

---For data without cycles.
---@param a any
---@param b any
---@return boolean
function tables.same(a, b)
  if a == b or type(a) ~= "table" or type(b) ~= "table" then return a == b end
  for key, value in pairs(a) do
    if not tables.same(value, b[key]) then return false end
  end
  for key in pairs(b) do
    if a[key] == nil then return false end
  end
  return true
end

---@param list any[]
---@param wanted any
---@return integer?
function tables.index_of(list, wanted)
  for index, value in ipairs(list) do
    if value == wanted then return index end
  end
  return nil
end

return tables
