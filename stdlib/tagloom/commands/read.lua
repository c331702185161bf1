---Internal. `tagloom read`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Show a tag's memory",
  usage = "ADDRESS [ID] [OPTIONS]",
  examples = {
    "tagloom read FAMILY://192.0.2.10",
    "tagloom read FAMILY://192.0.2.10 300833B2DDD9014000000001 --bank tid --hex",
  },
  options = {
    options.BANK,
    options.OFFSET,
    options.PASSWORD,
    options.number("length", "BYTES", 1, 1 << 20, "How much (default: to the end, at most 256)"),
    options.flag("hex", "Print only the hex digits"),
    options.flag("raw", "Print the bytes as they are"),
    options.TRACE,
  },
  required_operand = "the reader's address",
  max_operands = 2,
  quiet = true,
}
if ... == "declaration only" then return command end

local errors = require "rfid.internal.base.errors"
local id_forms = require "rfid.internal.base.id_forms"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local tool = require "tagloom.one_shot.tool"

local DEFAULT_BYTES = 256
local LOOK_SECONDS = 0.3
-- Some readers do not say why a read failed.
local PAST_THE_END = { range = true, failed = true }

---@param reader rfid.Reader
---@return rfid.Tag?, rfid.Error?
local function only_tag(reader)
  local tags, err = reader:inventory { duration = LOOK_SECONDS }
  if not tags then return nil, err end
  if not tags[1] then
    return nil, errors.new(nil, "no_tag", 'no tag is in the field ("tagloom scan" may say why)')
  end
  for _, tag in ipairs(tags) do
    if tag.id ~= tags[1].id then
      local cause = "more than one tag is in the field: give an id, such as " .. tag.id
      return nil, errors.new(nil, "many_tags", cause)
    end
  end
  return tags[1]
end

---A tag does not report its size, so this reads pieces of halving length, skipping those that pass
---the end.
---@param reader rfid.Reader
---@param tag rfid.Tag|string
---@param place table
---@return string?, rfid.Error?
local function read_to_end(reader, tag, place)
  local bytes, step, last_error = "", DEFAULT_BYTES, nil
  while step >= 1 and #bytes < DEFAULT_BYTES do
    local piece = { offset = (place.offset or 0) + #bytes, length = step }
    local more, err = reader:read(tag, tables.merge(place, piece))
    if not more and not PAST_THE_END[err.code] then return nil, err end
    bytes, step, last_error = bytes .. (more or ""), step // 2, err
  end
  if bytes == "" then return nil, last_error end
  return bytes
end

---@param request table
---@return true?, rfid.Error?
local function read(request)
  local form, place = tool.one_of(request, "hex", "raw"), tool.place(request)
  local reader, err = tool.connect(request.operands[1])
  local tag = request.operands[2]
  if reader and not tag then
    tag, err = only_tag(reader)
  end
  if err then return nil, err end
  place.length = request.length
  local bytes, failure = (place.length and reader.read or read_to_end)(reader, tag, place)
  if not bytes then return nil, failure end
  if form == "raw" then return io.stdout:write(bytes) and true end
  if form == "hex" then
    print(text.hex(bytes))
    return true
  end
  print(
    ("tag %s, bank %s, %d bytes"):format(
      tag.id or id_forms.parse(tag),
      place.bank or "user",
      #bytes
    )
  )
  print(tool.screen:bytes(bytes, place.offset))
  return true
end

command.run = tool.command("read", read)

return command
