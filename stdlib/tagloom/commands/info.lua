---Internal. `tagloom info`.
local facts = require "tagloom.tools.facts"
local families = require "rfid.internal.reader.families"
local json = require "tagloom.display.json"
local tool = require "tagloom.tools.tool"

---@param request table
---@return true?, rfid.Error?
local function show(request)
  local reader, err = tool.connect(request.operands[1])
  if not reader then return nil, err end
  local info, failure = reader:info()
  if not info then return nil, failure end
  info.name, info.can = nil, {}
  for _, feature in ipairs(families.FEATURES) do
    if reader:can(feature) then table.insert(info.can, feature) end
  end
  if reader:can "configure" then
    info.configuration, failure = reader:configuration()
    if not info.configuration then return nil, failure end
  end
  print(request.json and json(info) or tool.screen:facts(facts.listed(info)))
  return true
end

return tool.command("info", show)
