---Internal. Finds calls that change a tag and whose result is ignored, so that the script would not
---notice a failure.
local arguments = require "rfid.internal.reader.arguments"
local gen2 = require "rfid.internal.base.gen2"
local tables = require "rfid.internal.base.tables"

local ADVICE = "the result of %s is dropped, so the script goes on as if it had worked"
  .. ' (test it: "local ok, err = ...", or drop it on purpose: "local _ = ...")'

---The methods that change a tag, by what they are called on.
local CHANGES = {
  reader = { write = true, write_id = true, lock = true, kill = true },
  ["rfid.layout"] = { write = true },
  ["rfid.policy"] = { apply = true },
}

---Options that identify a call as a reader's method. One of them is enough.
local IDENTIFYING_OPTIONS = {
  write = { "data" },
  lock = { "pages", table.unpack(gen2.AREAS) },
  kill = { "permanent" },
}

---@param method string
---@param options rfid.Node?
---@return boolean
local function are_options_of(method, options)
  local identifies = false
  for _, key in ipairs(IDENTIFYING_OPTIONS[method] and options and options.keys or {}) do
    if not arguments.SCHEMAS[method][key] then return false end
    identifies = identifies or tables.index_of(IDENTIFYING_OPTIONS[method], key) ~= nil
  end
  return identifies
end

---Whether the arguments alone show that a call changes a tag. This is for a call on an object of
---unknown type, such as a parameter.
---@param names rfid.Names
---@param method string
---@param given rfid.Node[] The arguments after the object.
---@return boolean
local function arguments_show_change(names, method, given)
  if names.assigned[method] or names.in_tables[method] then return false end -- the script's own
  if method == "write_id" then return #given == 2 or #given == 3 end
  if #given == 2 and are_options_of(method, given[2]) then return true end
  local first = #given >= 2 and names:what_is(given[1])
  if not (first and first.reader and not first.class) then return false end
  for module, methods in pairs(CHANGES) do
    if methods[method] and names.required[module] then return true end
  end
  return false
end

---@param names rfid.Names
---@param callee rfid.Node
---@param given rfid.Node[]
---@return boolean?
local function changes_tag(names, callee, given)
  if callee.kind ~= "field" or not callee.text then return false end
  local owner = names:what_is(callee.object)
  if owner then
    local methods = CHANGES[owner.reader and not owner.class and "reader" or owner.made_by]
    return methods and methods[callee.text]
  end
  return arguments_show_change(
    names,
    callee.text,
    { table.unpack(given, callee.method and 1 or 2) }
  )
end

---@param names rfid.Names
---@param call rfid.Node One that is a statement.
---@return string? warning
return function(names, call)
  local callee, given = call.object, call.arguments
  local protection = callee.global and ({ pcall = 1, xpcall = 2 })[callee.text]
  if protection and given[1] then
    callee, given = given[1], { table.unpack(given, protection + 1) }
  end
  return changes_tag(names, callee, given) and ADVICE:format(callee.text) or nil
end
