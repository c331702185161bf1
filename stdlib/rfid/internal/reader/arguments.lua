---Internal. Checks the arguments of a reader's methods, in the caller's task, so that a mistake is
---raised at the script's own line and never reaches the reader.
local gen2 = require "rfid.internal.base.gen2"
local id_forms = require "rfid.internal.base.id_forms"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local arguments = {}

local MAX_BYTES = 1 << 20
local ID = validate.id { required = true }
local TID = validate.id()

local EVERY_CALL = { timeout = validate.seconds(), point = validate.string() }
local TAG_CALL = tables.merge(EVERY_CALL, { password = validate.password() })
local MEMORY_CALL = tables.merge(TAG_CALL, {
  bank = validate.choice { "user", "epc", "tid", "reserved", "raw", default = "user" },
  offset = validate.integer { min = 0, max = 0xFFFFFFFF, default = 0 },
})

local DATA = validate.kind(
  { required = true, secret = true },
  ("a string of 1 to %d bytes"):format(MAX_BYTES),
  function(value)
    return type(value) == "string" and #value >= 1 and #value <= MAX_BYTES and value or nil
  end
)

arguments.PAGES = validate.kind({}, "a page, or { first, last }", function(value, name)
  local pages =
    validate.value(value, validate.list { of = validate.integer { min = 0 }, max = 2 }, name)
  local first, last = pages[1], pages[#pages]
  return first and first <= last and { first, last } or nil
end)

local LOCK = tables.merge(TAG_CALL, { pages = arguments.PAGES, permanent = validate.boolean() })
for _, area in ipairs(gen2.AREAS) do
  LOCK[area] = validate.choice(gen2.STATES)
end

local SCHEMAS = {
  inventory = tables.merge(EVERY_CALL, {
    antenna = validate.any(),
    duration = validate.seconds { max = 3600, default = 0 },
    weak = validate.boolean { default = false },
  }),
  read = tables.merge(MEMORY_CALL, {
    length = validate.integer { min = 1, max = MAX_BYTES, required = true },
  }),
  write = tables.merge(
    MEMORY_CALL,
    { data = DATA, verify = validate.boolean { default = true }, permanent = validate.boolean() }
  ),
  write_id = tables.merge(TAG_CALL, {
    afi = validate.kind({}, "a number from 0 to 255, or false", function(value, name)
      return value and validate.value(value, validate.integer { min = 0, max = 255 }, name)
    end),
  }),
  hold = tables.merge(EVERY_CALL, { alone = validate.boolean() }),
  tag_info = TAG_CALL,
  configure = { timeout = validate.seconds(), save = validate.boolean { default = false } },
  lock = LOCK,
  kill = tables.merge(EVERY_CALL, {
    password = validate.password { required = true },
    permanent = validate.boolean(),
  }),
}

arguments.SCHEMAS = SCHEMAS

---@param method string
---@param given any
---@return table
function arguments.options(method, given)
  local request = validate.options(given, SCHEMAS[method], method)
  request.method = method
  return request
end

---@param reader_name string
---@param method string
---@param tag any A tag table or an id.
---@param request {point: string?, password: string?}
---@return rfid.Target
function arguments.target(reader_name, method, tag, request)
  local known = type(tag) == "table" and tag or { id = tag }
  return {
    id = validate.value(known.id, ID, method .. ": the tag"),
    point = request.point or known.reader == reader_name and known.point or nil,
    tid = validate.value(known.tid, TID, method .. ": the tag's tid"),
    password = request.password,
  }
end

---@param new_id any
---@param name string? What to call it in an error.
---@return string
function arguments.new_id(new_id, name)
  name = name or "write_id: the new id"
  new_id = validate.value(new_id, ID, name)
  if #new_id % 4 ~= 0 or #new_id > 2 * gen2.MAX_EPC_BYTES then
    local message = "%s must be whole words of four hex digits, for at most %d bytes"
    validate.fail(message, name, gen2.MAX_EPC_BYTES)
  end
  if select(2, id_forms.without_pc(new_id)) == "certain" then
    validate.fail("%s %s", name, id_forms.pc_in_front(new_id))
  end
  return new_id
end

---@param request table
---@return table<string, string> states By area, or `pages`.
function arguments.lock_states(request)
  local states = {}
  for _, area in ipairs(gen2.AREAS) do
    states[area] = request[area]
    if gen2.is_permanent(request[area]) then
      validate.permanent(request, ('lock: %s = "%s"'):format(area, request[area]))
    end
  end
  if request.pages and next(states) then validate.fail("lock: give either pages or areas") end
  if request.pages then
    validate.permanent(request, "lock: locking pages")
    return { pages = request.pages }
  end
  if not next(states) then
    validate.fail('lock: name an area and its state, like user = "locked"')
  end
  return states
end

---A write into the EPC bank may rename the tag, and is then checked as a renaming is.
---@param target rfid.Target
---@param request {bank: string, offset: integer, data: string}
---@return string? new_id
function arguments.id_after_write(target, request)
  if request.bank ~= "epc" then return nil end
  local id, data = text.unhex(target.id), request.data
  local first = request.offset - gen2.EPC_OFFSET
  if first >= #id then return nil end
  if first >= 0 and first + #data <= #id then
    return text.hex(id:sub(1, first) .. data .. id:sub(first + #data + 1))
  end
  local keeps_length = first == -1 or first == -2 and data:byte() >> 3 == #id // 2
  if not (keeps_length and first + #data <= 0) then
    validate.fail("write: this could change the length of the tag's id: use write_id")
  end
  return nil
end

return arguments
