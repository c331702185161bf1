---Internal. `tagloom info`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Show what a reader is, and what it can do",
  usage = "ADDRESS [OPTIONS]",
  examples = { "tagloom info FAMILY://192.0.2.10" },
  options = { options.flag("json", "Print one JSON object"), options.TRACE },
  required_operand = "the reader's address",
  max_operands = 1,
  quiet = true,
}
if ... == "declaration only" then return command end

local facts = require "tagloom.one_shot.facts"
local features = require "rfid.internal.reader.features"
local json = require "tagloom.display.json"
local tool = require "tagloom.one_shot.tool"

---@param request table
---@return true?, rfid.Error?
local function show(request)
  local reader, err = tool.connect(request.operands[1])
  if not reader then return nil, err end
  local info, failure = reader:info()
  if not info then return nil, failure end
  info.name, info.can = nil, {}
  for _, feature in ipairs(features.NAMES) do
    if reader:can(feature) then table.insert(info.can, feature) end
  end
  if reader:can "configure" then
    info.configuration, failure = reader:configuration()
    if not info.configuration then return nil, failure end
  end
  print(request.json and json(info) or tool.screen:facts(facts.listed(info)))
  return true
end

command.run = tool.command("info", show)

return command
