---Internal. The metrics that scripts have added, and how labels are written.
local printable = require "rfid.internal.base.printable"
local text = require "rfid.internal.base.text"

local series = {
  ---By name. Each one's values are by their labels, as text.
  ---@type table<string, {kind: "counter"|"gauge", help: string, values: table<string, number>}>
  of_script = {},
}

---@param content any
---@return string
function series.escaped(content)
  return (printable(content):gsub("\\", "\\\\"))
end

---@param labels table<string, any>
---@return string
function series.labels(labels)
  local parts = {}
  for _, name in ipairs(text.sorted_keys(labels)) do
    -- To Prometheus, an empty label is the same as none.
    local value = series.escaped(labels[name]):gsub('"', '\\"')
    parts[#parts + 1] = value ~= "" and ('%s="%s"'):format(name, value) or nil
  end
  return parts[1] and "{" .. table.concat(parts, ",") .. "}" or ""
end

return series
