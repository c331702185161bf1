---Internal. Plays a ZPL printer with an RFID encoder. It shares no code with the driver.
local background = require "rfid.internal.base.background"
local log = require "rfid.internal.base.log"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local LABEL_SECONDS = 0.5
local MAX_KEPT = 1000
local USUAL_TRIES = 3
local LOCK_STATES = { U = "open", O = "always_open", L = "locked", P = "always_locked" }

local FAULT =
  validate.choice { "paper_out", "head_open", "ribbon_out", "paused", "silent", required = true }
local FAULT_OPTIONS = { mid_label = validate.boolean() }
local COUNT = validate.integer { min = 0, required = true }

---@class rfid.SimulatedLabel
---@field zpl string Its format, as it came.
---@field fields string[] The text of each field, with ^FH undone.
---@field void boolean
---@field id string?
---@field tid string
---@field lock table<string, rfid.LockState>
---@field access_password string?
---@field kill_password string?

---@class rfid.PrinterSimulator
---@field private stand_in rfid.StreamStandIn
---@field private link_sim rfid.StreamSimulator
---@field private received string The start of a format.
---@field private formats string[] The first is being printed.
---@field private faults table<string, true>
---@field private coming_fault string?
---@field private printed rfid.SimulatedLabel[]
---@field private used integer Labels of the roll.
---@field private bad_tags integer
---@field private is_printing boolean?
local Simulator = {}
local metatable = { __name = "rfid.PrinterSimulator", __index = Simulator }

---@param data string
---@param indicator string? Of ^FH.
---@return string
local function unescaped(data, indicator)
  if not indicator then return data end
  return (
    data:gsub(indicator:gsub("%p", "%%%0") .. "(%x%x)", function(hex)
      return string.char(tonumber(hex, 16))
    end)
  )
end

---Carries out one field's commands on a label.
---@param label rfid.SimulatedLabel
---@param field string
---@param numbered table<string, string> What was read into each ^FN.
---@return string answer
local function run_field(label, field, numbered)
  local indicator = field:match "%^FH([^^]?)"
  indicator = indicator == "" and "_" or indicator
  local data = field:match "%^F[DV]([^^]*)"
  local number, word, size, bank = field:match "%^FN(%d+)%^RFR,H,(%d+),(%d+),(%d)"
  local sent, head, tail = field:match "%^HV(%d+),%d*,([^,]*),([^,]*)"
  if sent then
    return unescaped(head, indicator) .. (numbered[sent] or "") .. unescaped(tail, indicator)
  elseif number then
    local memory = bank == "2" and label.tid or "00003000" .. (label.id or "")
    numbered[number] = memory:sub(4 * word + 1, 4 * word + 2 * size)
  elseif field:find "%^RFW,H,P" then
    label.access_password, label.kill_password = data:match "^%x+", data:match ",(%x+)"
  elseif field:find "%^RFW" then
    label.id = data
  elseif field:find "%^RLM" then
    local letters = { field:match "%^RLM,(%u?),(%u?),(%u?),(%u?)" }
    for index, area in ipairs { "kill", "access", "epc", "user" } do
      label.lock[area] = LOCK_STATES[letters[index]]
    end
  elseif data then
    table.insert(label.fields, unescaped(data, indicator))
  end
  return ""
end

---@private
---@param format string
---@return boolean good
function Simulator:print_label(format)
  self.used = self.used + 1
  local tid = ("E28011602000%012X"):format(self.used)
  local label, numbered = { zpl = format, fields = {}, lock = {}, tid = tid }, {}
  label.void = self.bad_tags > 0 and format:find "%^RF" ~= nil
  if label.void then self.bad_tags = self.bad_tags - 1 end
  for field in (label.void and "" or format):gmatch "(.-)%^FS" do
    self:answer(run_field(label, field, numbered))
  end
  table.insert(self.printed, label)
  if #self.printed > MAX_KEPT then table.remove(self.printed, 1) end
  local shown =
    { id = label.id, text = table.concat(label.fields, " | "), void = label.void or nil }
  log.info(self.stand_in.name .. ": simulated, not printed", shown)
  return not label.void
end

---@private
---@param bytes string
function Simulator:answer(bytes)
  if bytes ~= "" and not self.faults.silent then self.stand_in:write(bytes) end
end

---@private
---@return boolean
function Simulator:is_stopped()
  local faults = self.faults
  return faults.paper_out or faults.head_open or faults.ribbon_out or faults.paused or false
end

---Prints the formats that wait. One whose tries are used up is dropped without a word.
---@private
---@param tries integer? Of the first, so far.
function Simulator:work(tries)
  if self.is_printing or not self.formats[1] or self:is_stopped() then return end
  self.is_printing, tries = true, (tries or 0) + 1
  background.after(LABEL_SECONDS, function()
    self.is_printing = false
    if self:is_stopped() or not self.formats[1] then return end
    local format = self.formats[1]
    local allowed = tonumber(format:match "%^RS[^,^]*,[^,^]*,[^,^]*,(%d+)") or USUAL_TRIES
    if not self:print_label(format) and tries < allowed then return self:work(tries) end
    table.remove(self.formats, 1)
    self:work()
  end)
end

---@private
function Simulator:send_status()
  local function flag(name)
    return self.faults[name] and 1 or 0
  end
  local first = "\002030,%d,%d,1245,%03d,0,0,%d,000,0,0,0\3\r\n"
  local second = "\002001,0,%d,%d,1,2,6,0,00000000,1,000\3\r\n"
  local partial = self.received:find "%^XA" and 1 or 0
  self:answer(first:format(flag "paper_out", flag "paused", #self.formats, partial))
  self:answer(second:format(flag "head_open", flag "ribbon_out") .. "\0021234,0\3\r\n")
end

---@private
---@param bytes string
function Simulator:receive(bytes)
  local rest, questions = bytes:gsub("~HS", "")
  self.received = (self.received .. rest):gsub(".*~JX", ""):gsub("%^XA.-%^XZ", function(format)
    if not format:find "%^F[DVOT]" then return "" end -- settings alone feed no label
    table.insert(self.formats, format)
    if self.coming_fault then self.faults[self.coming_fault] = true end
    self.coming_fault = nil
    return ""
  end)
  self.received = self.received:match "%^XA.*" or ""
  for _ = 1, questions do
    self:send_status()
  end
  self:work()
end

---Gives the printer a fault, until `clear_faults`. A silent printer still prints.
---@param name "paper_out"|"head_open"|"ribbon_out"|"paused"|"silent"
---@param options {mid_label: boolean?}? `mid_label` waits until the next label has been sent.
function Simulator:fault(name, options)
  validate.value(name, FAULT, "fault: the name")
  if validate.options(options, FAULT_OPTIONS, "fault").mid_label then
    self.coming_fault = name
  else
    self.faults[name] = true
  end
end

---The printer then prints what it still holds.
function Simulator:clear_faults()
  self.faults, self.coming_fault, self.bad_tags = {}, nil, 0
  self:work()
end

---The next `count` tags cannot be written, so their labels are voided.
---@param count integer
function Simulator:void(count)
  self.bad_tags = validate.value(count, COUNT, "void: the count")
end

---The last 1,000 labels that came out, oldest first.
---@return rfid.SimulatedLabel[]
function Simulator:labels()
  return tables.deep_copy(self.printed)
end

---Ends the connection, and takes no other until `plug`. The printer goes on printing.
function Simulator:unplug()
  self.link_sim:unplug()
end

function Simulator:plug()
  self.link_sim:plug()
end

---@private
function Simulator:close()
  self.formats = {}
  self:unplug()
end

---@param stand_in rfid.StreamStandIn
---@return rfid.PrinterSimulator
local function new(stand_in)
  local self = setmetatable({ stand_in = stand_in, link_sim = stand_in.sim }, metatable)
  self.received, self.formats, self.faults, self.printed = "", {}, {}, {}
  self.used, self.bad_tags = 0, 0
  stand_in.is_quiet = true
  function stand_in.on_receive(bytes)
    self:receive(bytes)
  end
  return self
end

return { new = new }
