---Internal. `tagloom write`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Write to one tag, and read it back",
  usage = "ADDRESS ID (--text TEXT | --hex HEX | --new-id ID) [OPTIONS]",
  examples = { "tagloom write FAMILY://192.0.2.10 300833B2DDD9014000000001 --text LOT-0042" },
  options = {
    options.text("text", "TEXT", "Write this text"),
    options.text("hex", "HEX", "Write these bytes"),
    options.text("new-id", "ID", "Give the tag this id"),
    options.BANK,
    options.OFFSET,
    options.PASSWORD,
    options.flag("permanent", "Allow a write that cannot be undone"),
    options.text("state-dir", "DIR", "Record it there, not in the console's journal"),
    options.JOURNAL_DAYS,
    options.JOURNAL_ENTRIES,
    options.TRACE,
  },
  required_operand = "the reader's address",
  max_operands = 2,
  quiet = true,
}
if ... == "declaration only" then return command end

local errors = require "rfid.internal.base.errors"
local state = require "tagloom.console.state"
local text = require "rfid.internal.base.text"
local tool = require "tagloom.one_shot.tool"
local validate = require "rfid.internal.base.validate"

---@param request table
---@return true?, rfid.Error?
local function write(request)
  local source, place = tool.one_of(request, "text", "hex", "new-id"), tool.place(request)
  if not request.operands[2] then
    validate.fail 'the id of the tag is missing ("tagloom scan" lists those in the field)'
  end
  local id = validate.value(request.operands[2], validate.id(), "the tag")
  local new_id = validate.value(request["new-id"], validate.id(), "--new-id")
  if not source then validate.fail "give --text, --hex or --new-id" end
  if new_id and (place.bank or place.offset) then
    validate.fail "--new-id takes no bank or offset"
  end
  if not new_id then
    place.permanent = request.permanent
    place.data = request.text
      or text.unhex(request.hex)
      or validate.fail "--hex must be hex digits, two per byte"
    if place.data == "" then validate.fail("--%s is empty", source) end
  end

  local prepared, obstacle = state.prepare(request)
  if not prepared then return nil, errors.new(nil, "failed", obstacle) end
  local reader, err = tool.connect(request.operands[1])
  if not reader then return nil, err end
  local done
  if new_id then
    done, err = reader:write_id(id, new_id, place)
  else
    done, err = reader:write(id, place)
  end
  if not done then return nil, err end
  print(
    new_id and ("tag %s now answers to %s"):format(id, new_id)
      or ("wrote %d bytes to tag %s, and read them back"):format(#place.data, id)
  )
  return true
end

command.run = tool.command("write", write)

return command
