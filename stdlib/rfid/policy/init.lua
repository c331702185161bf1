---Lock policies: declare how a finished tag is protected, and bring any tag to that state.
local Gen2Job = require "rfid.policy.gen2"
local arguments = require "rfid.internal.reader.arguments"
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local identity = require "rfid.internal.reader.identity"
local passwords = require "rfid.policy.passwords"
local station = require "rfid.station"
local tables = require "rfid.internal.base.tables"
local target = require "rfid.policy.target"
local validate = require "rfid.internal.base.validate"

local policy = {}

---@alias rfid.PasswordSource rfid.Secret|{secret: rfid.Secret}|fun(tag: rfid.Tag): string

---@class rfid.PolicyOptions
---@field kill rfid.LockState?
---@field access rfid.LockState?
---@field epc rfid.LockState?
---@field tid rfid.LockState?
---@field user rfid.LockState?
---@field pages integer|integer[]|nil For tags that lock by page, in place of the areas.
---@field access_password rfid.PasswordSource?
---@field kill_password rfid.PasswordSource?
---@field old_password rfid.PasswordSource? The access password that tags come with.
---@field permanent boolean? Needed to apply anything that cannot be undone.

---@class rfid.PolicyReport
---@field ok boolean Nothing that could be checked is wrong.
---@field passed string[]
---@field failed string[]
---@field unchecked string[] What cannot be checked without changing the tag, and why.

---@class rfid.Policy
local Policy = { __name = "rfid.Policy" }
Policy.__index = Policy

---Kept apart from the object, so that printing or logging a policy shows no password.
---@type table<rfid.Policy, table>
local declarations = setmetatable({}, { __mode = "k" })

local UNPROTECTED = '"locked" under an access password of zero protects nothing'
local READER = { "reader", required = true }
local KINDS = { "access", "kill", "old" }
local KIND = validate.choice { "access", "kill", default = "access" }
local APPLY = { old_password = validate.password(), blank = validate.boolean() }
local SCHEMA = {
  pages = arguments.PAGES,
  access_password = passwords.SOURCE,
  kill_password = passwords.SOURCE,
  old_password = passwords.SOURCE,
  permanent = validate.boolean(),
}
for _, area in ipairs(gen2.AREAS) do
  -- Secret, since `access = "1234ABCD"` is an easy slip.
  SCHEMA[area] = validate.choice(tables.merge(gen2.STATES, { secret = true }))
end

---@param options rfid.PolicyOptions
---@return rfid.Policy
function policy.new(options)
  local declared = validate.options(options, SCHEMA, "policy.new")
  declared.states, declared.irreversible = {}, declared.pages ~= nil
  for _, area in ipairs(gen2.AREAS) do
    declared.states[area] = declared[area]
    declared.needs_password = declared.needs_password or declared[area] == "locked"
    declared.irreversible = declared.irreversible or gen2.is_permanent(declared[area])
  end
  for _, kind in ipairs(KINDS) do
    declared.needs_tid = declared.needs_tid or passwords.is_derived(declared[kind .. "_password"])
  end
  declared.for_gen2 = next(declared.states) or declared.access_password or declared.kill_password
  if not (declared.for_gen2 or declared.pages) then
    validate.fail("policy.new: it names no area and no password")
  end
  if
    declared.needs_password and (declared.access_password or gen2.NO_PASSWORD) == gen2.NO_PASSWORD
  then
    validate.fail("policy.new: %s: give an access_password", UNPROTECTED)
  end
  local self = setmetatable({}, Policy)
  declarations[self] = declared
  return self
end

---@param self any
---@param method string
---@return table
local function declaration_of(self, method)
  return declarations[self] or validate.fail("write policy:%s(...), with a colon", method)
end

---Prints what `apply` would do, and returns those steps.
---@return {text: string, irreversible: boolean}[]
function Policy:plan()
  local declared, steps = declaration_of(self, "plan"), {}
  local function add(irreversible, format, ...)
    table.insert(steps, { text = format:format(...), irreversible = irreversible })
    print(
      ("%d. %s%s"):format(#steps, steps[#steps].text, irreversible and "  ** IRREVERSIBLE **" or "")
    )
  end
  for _, area in ipairs { "kill", "access" } do
    if declared[area .. "_password"] then
      add(false, "write the %s password, and read it back", area)
    end
  end
  for _, area in ipairs(gen2.AREAS) do
    if declared[area] then
      add(gen2.is_permanent(declared[area]), "set %s to %s", area, declared[area])
    end
  end
  if declared.pages then
    add(
      true,
      "on a tag that locks by page%s: lock pages %d to %d",
      declared.for_gen2 and ", instead" or "",
      table.unpack(declared.pages)
    )
  end
  if declared.needs_password and (declared.access or "open"):find "open" then
    print 'Note: access is not locked, so anyone can read the password that lifts "locked".'
  end
  return steps
end

---@param tag any
---@return rfid.Tag
local function as_tag(tag)
  local known = type(tag) == "table" and tag or { id = tag }
  return tables.merge(
    known,
    { id = validate.value(known.id, validate.id { required = true }, "the tag") }
  )
end

---@param declared table
---@param reader rfid.Reader
---@param tag rfid.Tag
---@return rfid.PolicyJob?, rfid.Error?
local function gen2_job(declared, reader, tag)
  local function fail(code, cause)
    return nil, errors.new(reader.name, code, cause)
  end
  if not (declared.for_gen2 and reader:can "passwords" and reader:can "lock") then
    return fail("unsupported", "this reader cannot lock a tag as the policy says")
  end
  local job = { reader = reader, tag = tag, states = declared.states, passwords = {} }
  for _, kind in ipairs(KINDS) do
    local password, sound = passwords.for_tag(declared[kind .. "_password"], tag)
    if not sound then
      return fail("failed", ("%s_password did not give eight hex digits"):format(kind))
    end
    job.passwords[kind] = password
  end
  if declared.needs_password and job.passwords.access == gen2.NO_PASSWORD then
    return fail("denied", ("tag %s was left as it is: %s"):format(tag.id, UNPROTECTED))
  end
  return setmetatable(job, Gen2Job)
end

---Internal. Refuses a held tag whose passwords cannot be derived, before a station changes it.
---@param self rfid.Policy
---@param reader rfid.Reader
---@param tag rfid.Tag
---@return true?, rfid.Error?
function policy.check_tid(self, reader, tag)
  local needs_tid = declarations[self].needs_tid and reader:can "passwords"
  if not needs_tid or identity.as_unique(tag.tid) then return true end
  local cause = "tag %s was left as it is: it has no unique TID to derive its passwords from"
  return nil, errors.new(reader.name, "unsupported", cause:format(tag.id))
end

---Gives a job its held tag, and the passwords that follow from that tag's TID.
---@param self rfid.Policy
---@param job rfid.PolicyJob
---@param held rfid.Tag
---@return true?, rfid.Error?
local function bind(self, job, held)
  local fits, err = policy.check_tid(self, job.reader, held)
  if not fits then return nil, err end
  job.tag = held
  for _, kind in ipairs(KINDS) do
    local source = declarations[self][kind .. "_password"]
    if passwords.is_derived(source) then
      job.passwords[kind] = passwords.derive(source, kind, identity.as_unique(held.tid))
    end
  end
  return true
end

---Calls `fn` with a job that knows all its passwords, to look at the tag without changing it.
---@param self rfid.Policy
---@param reader rfid.Reader
---@param tag rfid.Tag
---@param fn fun(job: rfid.PolicyJob): any, rfid.Error?
---@return any, rfid.Error?
local function inspect(self, reader, tag, fn)
  local job, err = gen2_job(declarations[self], reader, tag)
  if not job then return nil, err end
  if not declarations[self].needs_tid then return fn(job) end
  return reader:hold(tag, function(held)
    local bound, unfit = bind(self, job, held)
    if not bound then return nil, unfit end
    return fn(job)
  end)
end

---What the policy means for a tag that locks by page, if anything.
---@param declared table
---@param reader rfid.Reader
---@return table?
local function page_lock(declared, reader)
  if not reader:can "lock_pages" then return nil end
  if declared.pages then return { pages = declared.pages, permanent = true } end
  return declared.user == "always_locked" and { user = declared.user, permanent = true } or nil
end

---Raises if the policy may not be applied, so that a station can say so when it is set up.
---@param self rfid.Policy
function policy.check_applicable(self)
  local declared = declarations[self] or validate.fail("the policy must come from policy.new")
  if declared.irreversible then validate.permanent(declared, "this policy") end
end

---Writes the passwords, reads them back, and only then locks. It is safe to run again.
---@param reader rfid.Reader
---@param tag rfid.Tag|string
---@param options {old_password: string?, blank: boolean?}?
---@return true?, rfid.Error?
function Policy:apply(reader, tag, options)
  local declared = declaration_of(self, "apply")
  station.argument("apply: the first argument", reader, READER)
  options = validate.options(options, APPLY, "apply")
  policy.check_applicable(self)
  tag = as_tag(tag)
  local pages = page_lock(declared, reader)
  if pages then return reader:lock(tag, pages) end
  local job, err = gen2_job(declared, reader, tag)
  if not job then return nil, err end
  job.passwords.old, job.is_blank = job.passwords.old or options.old_password, options.blank
  return target.hold(reader, tag, function(held)
    local bound, unfit = bind(self, job, held)
    if not bound then return nil, unfit end
    return job:apply()
  end, declared.needs_tid)
end

---The password that this policy gives a tag. For a derived one, it reads the tag's TID.
---@param reader rfid.Reader
---@param tag rfid.Tag|string
---@param kind "access"|"kill"|nil By default, "access".
---@return string? password, rfid.Error?
function Policy:password(reader, tag, kind)
  local declared = declaration_of(self, "password")
  station.argument("password: the first argument", reader, READER)
  kind = validate.value(kind, KIND, "password: the third argument")
  if not declared[kind .. "_password"] then
    validate.fail("password: this policy has no %s_password", kind)
  end
  return inspect(self, reader, as_tag(tag), function(job)
    return job.passwords[kind]
  end)
end

---@param reader rfid.Reader
---@param tag rfid.Tag
---@param pages integer[]? By default, those of user memory.
---@param note fun(outcome: string, finding: string)
---@return true?, rfid.Error?
local function verify_pages(reader, tag, pages, note)
  local info, err = reader:tag_info(tag)
  if not info then return nil, err end
  local first, last =
    table.unpack(pages or info.user_size > 0 and { info.user_page, info.pages - 1 } or {})
  local open = {}
  for page = first or 1, last or 0 do
    if not tables.index_of(info.locked_pages or {}, page) then open[#open + 1] = page end
  end
  if not first then
    note("failed", "the tag has no pages to lock")
  elseif #open > 0 then
    note("failed", "these pages are not locked: " .. table.concat(open, ", "))
  else
    note("passed", ("pages %d to %d are locked"):format(first, last))
  end
  return true
end

---Checks what can be checked by reading alone.
---@param reader rfid.Reader
---@param tag rfid.Tag|string
---@return rfid.PolicyReport?, rfid.Error?
function Policy:verify(reader, tag)
  local declared = declaration_of(self, "verify")
  station.argument("verify: the first argument", reader, READER)
  tag = as_tag(tag)
  local report = { passed = {}, failed = {}, unchecked = {} }
  local function note(outcome, finding)
    table.insert(report[outcome], finding)
  end
  local pages = page_lock(declared, reader)
  local done, err
  if pages then
    done, err = verify_pages(reader, tag, pages.pages, note)
  else
    done, err = inspect(self, reader, tag, function(job)
      return job:verify(note)
    end)
  end
  if not done then return nil, err end
  report.ok = #report.failed == 0
  return report
end

return policy
