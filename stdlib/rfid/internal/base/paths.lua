---Internal. Works on file paths as text, without looking at the files.
local core = require "rfid.core.dry_run"

local paths = {}

---Removes each `.`, and each `..` together with the folder before it.
---@param path string
---@return string
function paths.tidy(path)
  local parts = {}
  for part in path:gmatch "[^/]+" do
    if part == ".." and parts[1] and parts[#parts] ~= ".." then
      parts[#parts] = nil
    elseif part ~= "." then
      parts[#parts + 1] = part
    end
  end
  return (path:match "^/" or "") .. table.concat(parts, "/")
end

---@param path string
---@return string
function paths.absolute(path)
  return paths.tidy(path:find "^/" and path or core.working_folder() .. "/" .. path)
end

---@param file string
---@return string folder With its slash, or empty.
function paths.folder_of(file)
  return file:match "^.*/" or ""
end

return paths
