-- Internal. Keeps the faults that were armed with `sim:fault`, and decides when each one happens.

local validate = require "rfid.internal.base.validate"

local MAX_ARMED = 256
local LATE_REPLY_SECONDS = 8

local function set_of(...)
  local set = {}
  for _, name in ipairs { ... } do
    set[name] = true
  end
  return set
end

local COMMANDS = { "inventory", "read", "write", "write_id", "lock", "kill", "output", "other" }
local OUTPUT = set_of("report", table.unpack(COMMANDS))

-- The operations that each kind of fault can affect.
local KINDS = {
  missed_read = set_of("inventory"),
  leave_before = set_of("read", "write", "write_id", "lock", "kill"),
  leave_mid_write = set_of("write", "write_id"),
  write_not_stick = set_of("write", "write_id", "lock", "kill"),
  swap_before = set_of(table.unpack(COMMANDS)),
  refused = set_of(table.unpack(COMMANDS)),
  lost_command = set_of(table.unpack(COMMANDS)),
  lost_reply = OUTPUT,
  late_reply = OUTPUT,
  split_reply = OUTPUT,
  garbled_reply = OUTPUT,
  garbage = OUTPUT,
  drop_link = OUTPUT,
}

local KIND_NAMES = {}
for name in pairs(KINDS) do
  KIND_NAMES[#KIND_NAMES + 1] = name
end
table.sort(KIND_NAMES)
local KIND = validate.choice(KIND_NAMES)

local OPTIONS = {
  count = validate.integer { min = 1 },
  rate = validate.number { min = 0, max = 1 },
  on = validate.string {},
  after = validate.integer { min = 0, default = 0 },
  delay = validate.number { min = 0, max = 86400 },
  with = validate.any {},
}

---Something that a fault can affect: a command, or unsolicited output, whose operation is "report".
---@class rfid.sim.Occasion
---@field name string
---@field operation string

---@alias rfid.sim.Fault
---| "missed_read" | "leave_before" | "leave_mid_write" | "write_not_stick" | "swap_before"
---| "lost_command" | "lost_reply" | "late_reply" | "split_reply" | "garbled_reply" | "garbage"
---| "drop_link" | "refused"

---@class rfid.sim.FaultOptions
---@field count? integer how often it strikes; once by default
---@field rate? number the chance that it strikes, at every occasion from now on
---@field on? string an operation, the name of a command, or "report"
---@field after? integer how many matching occasions to let pass first
---@field delay? number seconds, for "late_reply"
---@field with? string|rfid.sim.Tag the newcomer, for "swap_before"
---@field swap? fun() internal: brings it in

---@class rfid.sim.Faults
---@field private random rfid.sim.Random
---@field private rules table<string, rfid.sim.FaultOptions[]> by kind
---@field private armed_count integer
local Faults = { OPERATIONS = COMMANDS, KINDS = KINDS }
Faults.__index = Faults

---@param random rfid.sim.Random
---@return rfid.sim.Faults
function Faults.new(random)
  return setmetatable({ random = random, rules = {}, armed_count = 0 }, Faults)
end

---Checks a fault's options, and fills in the defaults.
---@param kind string
---@param options? rfid.sim.FaultOptions
---@param resolve fun(name: string): string checks a name, and gives its proper spelling
---@return rfid.sim.FaultOptions
function Faults.rule(kind, options, resolve)
  validate.value(kind, KIND, "the kind of fault")
  local rule = validate.options(options, OPTIONS, "fault")
  if rule.count and rule.rate then validate.fail("a fault takes `count` or `rate`, not both") end
  if rule.delay and kind ~= "late_reply" then validate.fail("only late_reply takes a `delay`") end
  if (not rule.with) == (kind == "swap_before") then
    validate.fail("swap_before needs a tag as `with`, and no other fault takes one")
  end
  if rule.on and rule.on ~= "report" then rule.on = resolve(rule.on) end
  if OUTPUT[rule.on] and not KINDS[kind][rule.on] then
    validate.fail('the fault %s cannot happen on "%s"', kind, rule.on)
  end
  rule.count = rule.count or 1
  rule.delay = rule.delay or LATE_REPLY_SECONDS
  return rule
end

---@param kind string
---@param rule rfid.sim.FaultOptions from `Faults.rule`
function Faults:arm(kind, rule)
  if self.armed_count >= MAX_ARMED then
    validate.fail("at most %d faults can be armed at a time", MAX_ARMED)
  end
  self.rules[kind] = self.rules[kind] or {}
  table.insert(self.rules[kind], rule)
  self.armed_count = self.armed_count + 1
end

function Faults:clear()
  self.rules, self.armed_count = {}, 0
end

local function matches(rule, occasion)
  if not rule.on then return occasion.operation ~= "report" end
  return rule.on == occasion.operation or rule.on == occasion.name
end

---Whether an armed fault of this kind could still affect this occasion. It counts nothing.
---@param kind string
---@param occasion rfid.sim.Occasion
---@return boolean
function Faults:threatens(kind, occasion)
  for _, rule in ipairs(self.rules[kind] or {}) do
    if matches(rule, occasion) then return true end
  end
  return false
end

---Counts one occasion, and returns the fault of this kind that affects it, if any.
---@param kind string
---@param occasion rfid.sim.Occasion
---@return rfid.sim.FaultOptions?
function Faults:strike(kind, occasion)
  local rules = self.rules[kind]
  if not rules then return nil end
  local struck
  for position, rule in ipairs(rules) do
    if matches(rule, occasion) then
      if rule.after > 0 then
        rule.after = rule.after - 1
      elseif not struck and (not rule.rate or self.random:chance(rule.rate)) then
        struck = position
      end
    end
  end
  local rule = rules[struck]
  if rule and not rule.rate then
    rule.count = rule.count - 1
    if rule.count == 0 then
      table.remove(rules, struck)
      self.armed_count = self.armed_count - 1
    end
  end
  return rule
end

return Faults
