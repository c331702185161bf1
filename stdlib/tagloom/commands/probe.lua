---Internal. `tagloom probe`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Check what Tagloom assumes of a reader, and save the evidence",
  usage = "ADDRESS [--tag ID [--write]] [OPTIONS]",
  examples = {
    "tagloom probe FAMILY://192.0.2.10",
    "tagloom probe FAMILY://192.0.2.10 --tag 300833B2DDD9014000000001 --write",
  },
  options = {
    options.text("tag", "ID", "The tag to use; by default, the strongest"),
    options.flag("write", "Also write to that tag, and put back what it held"),
    options.PASSWORD,
    options.text("output", "FILE", "Save to this file, not to probe-DATE-TIME.trace"),
  },
  required_operand = "the reader's address",
  max_operands = 1,
  quiet = true,
}
if ... == "declaration only" then return command end

local Report = require "tagloom.probe.report"
local errors = require "rfid.internal.base.errors"
local find_place = require "rfid.reader.place"
local probe = require "tagloom.probe"
local record = require "tagloom.trace.record"
local shutdown = require "rfid.internal.script.shutdown"
local state = require "tagloom.console.state"
local task = require "rfid.core.task"
local tool = require "tagloom.one_shot.tool"
local validate = require "rfid.internal.base.validate"

---@param request table
---@return true?, rfid.Error?
local function run(request)
  local wanted = {
    id = validate.value(request.tag, validate.id(), "--tag"),
    password = validate.value(tool.place(request).password, validate.password(), "--password"),
    write = request.write,
  }
  if wanted.write and not wanted.id then
    validate.fail '--write needs --tag with the id of a spare tag ("tagloom scan" lists the tags)'
  end
  find_place("reader", request.operands[1]) -- so that a mistake in it leaves no file
  if wanted.write then state.prepare(request) end
  local path = request.output or os.date("probe-%Y%m%d-%H%M%S.trace", math.floor(task.now()))
  local report = Report.new(path)
  local recording, problem = record.start(path)
  if not recording then return nil, errors.new(nil, "failed", problem) end
  -- After a Ctrl-C the program may end before the check that is under way does.
  shutdown.before_readers_close(function()
    report:note_end "it was interrupted"
    return {}
  end)

  local reader, err = tool.connect(request.operands[1])
  local done = false
  if reader then
    done, err = probe.run(reader, wanted, report)
  end
  report:finish(err)
  return done or nil, err
end

command.run = tool.command("probe", run)

return command
