---Internal. `tagloom support`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Write one archive that shows what a running script has been doing",
  usage = "[OPTIONS]",
  examples = {
    "tagloom support",
    "tagloom support --socket /run/tagloom/dock/dock.sock --with-script",
  },
  options = {
    options.text("socket", "PATH", "Which service, if several are running"),
    options.text("state-dir", "DIR", "Where the journal is, if the script is not running"),
    options.flag("with-script", "Put in the script and its modules too"),
    options.text("output", "FILE", "Write this, not tagloom-support-DATE-TIME.tar"),
  },
  max_operands = 0,
  quiet = true,
}
if ... == "declaration only" then return command end

local client = require "tagloom.console.client"
local describe_system = require "tagloom.support.system"
local display = require "tagloom.display"
local errors = require "rfid.internal.base.errors"
local newest_entries = require "tagloom.support.journal"
local protocol = require "tagloom.console.protocol"
local tar = require "tagloom.support.tar"
local task = require "rfid.core.task"
local tool = require "tagloom.one_shot.tool"

local PATIENCE_SECONDS = 60
local FOLDER = "tagloom-support/"

---The names in the order that they came, and each file's pieces by its name.
---@alias tagloom.SupportFiles table<integer|string, string|string[]>

---@param files tagloom.SupportFiles
---@param name string
---@param bytes string
local function add(files, name, bytes)
  if not files[name] then
    files[#files + 1], files[name] = name, {}
  end
  table.insert(files[name], bytes)
end

---@param request table
---@param files tagloom.SupportFiles
---@return true?, string?
local function ask_script(request, files)
  local ended, outcome = task.signal(), "it did not finish within a minute"
  local stream, problem = client.open(request.socket, function(kind, text)
    if kind == "file" then return add(files, text:match "^([^\n]*)\n(.*)$") end
    if kind == "done" then outcome = text end
    ended:raise()
  end, function()
    outcome = outcome == "ok" and outcome or "it ended, or runs an older Tagloom"
    ended:raise()
  end)
  if not stream then return nil, problem end
  stream:write(protocol.encode("support", request["with-script"] and "script" or ""))
  ended:wait(PATIENCE_SECONDS)
  return outcome == "ok" or nil, outcome
end

---@param path string
---@param files tagloom.SupportFiles
---@return true?, string?
local function write_archive(path, files)
  local listed = {}
  for index, name in ipairs(files) do
    listed[index] = { name = FOLDER .. name, bytes = table.concat(files[name]) }
  end
  local archive, problem = io.open(path, "wb")
  if not archive then return nil, "cannot create " .. problem end
  local written, cause = archive:write(tar.encode(listed, task.now()))
  local closed, close_cause = archive:close()
  if written and closed then return true end
  return nil, ("cannot write %s: %s"):format(path, cause or close_cause)
end

---@param request table
---@return true?, rfid.Error?
local function run(request)
  local files = {}
  local function left_out(what, why)
    add(files, "left-out.txt", ("%s: %s\n"):format(what, why))
    tool.remark(("Left out: %s: %s"):format(what, why))
  end
  local answered, problem = ask_script(request, files)
  if not answered and not request["state-dir"] and not files[1] then
    local advice = "%s\nFor a script that is not running, give its state folder with --state-dir."
    return nil, errors.new(nil, "failed", advice:format(problem))
  end
  if not answered then left_out("what the running script knows", problem) end
  if not files["versions.txt"] then add(files, "versions.txt", describe_system()) end
  local entries, why_not =
    newest_entries(request["state-dir"] or table.concat(files["state-folder.txt"] or {}))
  if entries then add(files, "journal.jsonl", entries) end
  if not entries then left_out("the journal", why_not) end

  local path = request.output or os.date("tagloom-support-%Y%m%d-%H%M%S.tar", task.now() // 1)
  local written, failure = write_archive(path, files)
  if not written then return nil, errors.new(nil, "failed", failure) end
  local message = "Wrote %s, with %s. Secrets are masked, but tag ids and data are not."
    .. " Look through it before you send it."
  print(tool.screen:wrap(message:format(display.printable(path), table.concat(files, ", "))))
  return true
end

command.run = tool.command("support", run)

return command
