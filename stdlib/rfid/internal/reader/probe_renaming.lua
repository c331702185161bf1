---Internal. A check of `tagloom probe` that several families share: the spare tag takes another id.
local errors = require "rfid.internal.base.errors"

---@param probe table
---@return boolean held, string evidence
return function(probe)
  local old = probe.tag.id
  local new = old:sub(1, -2) .. (old:sub(-1) == "0" and "1" or "0")
  local renamed, err = probe.reader:write_id(probe.tag, new, { password = probe.password })
  for _, tag in ipairs(not renamed and probe.reader:inventory() or {}) do
    if tag.id == new and err.code ~= "many_tags" then probe.tag.id = new end
  end
  if not renamed then return false, errors.cause(err) end
  probe.tag.id = new
  return true, "the tag took the id " .. new
end
