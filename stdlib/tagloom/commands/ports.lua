---Internal. `tagloom ports`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "List this machine's serial ports",
  usage = "[OPTIONS]",
  examples = { "tagloom ports" },
  options = { options.flag("json", "Print a JSON object per line") },
  max_operands = 0,
  quiet = true,
}
if ... == "declaration only" then return command end

local display = require "tagloom.display"
local json = require "tagloom.display.json"
local link = require "rfid.core.link"
local tool = require "tagloom.one_shot.tool"

---@param port table
---@return string
local function describe(port)
  local names = {}
  for _, key in ipairs { "manufacturer", "product", "serial" } do
    names[#names + 1] = port[key]
  end
  local kind = port.usb_id and ("USB %s %s"):format(port.usb_id, table.concat(names, ", "))
  local lines =
    { tool.screen:paint("bold", port.port) .. "  " .. display.printable(kind or "not USB") }
  for _, path in ipairs(port.stable_paths) do
    table.insert(lines, "  " .. display.printable(path))
  end
  if not port.accessible then
    table.insert(lines, '  this user may not open it (join the group "dialout")')
  end
  return tool.screen:wrap(table.concat(lines, "\n"), 4)
end

command.run = tool.command("ports", function(request)
  local ports = link.ports()
  table.sort(ports, function(a, b)
    return a.port < b.port
  end)
  for _, port in ipairs(ports) do
    print((request.json and json or describe)(port))
  end
  if not ports[1] then tool.remark "This machine has no serial port. Is the adapter plugged in?" end
  return true
end)

return command
