---Internal. GS1's application identifiers (AIs), after section 3 of the GS1 General Specifications.
local checks = require "rfid.internal.base.gs1.checks"
local gs1 = require "rfid.internal.base.gs1"

---A value has one part or two. Only the last can vary in length.
---@class rfid.Gs1Part
---@field kind string What it is. An EPC has a way to pack each kind.
---@field min integer Characters. 0 if it may be left out.
---@field max integer
---@field step integer? Between the lengths that it may have.
---@field illegal string A pattern for the characters that it may not have.
---@field shape string? A pattern for the whole of it.
---@field check (fun(value: string): string?)?

local identifiers = {
  ---@type table<string, rfid.Gs1Part[]>
  PARTS = {},
}

---@param illegal string
---@return fun(kind: string, min: integer, max: integer, more: table?): rfid.Gs1Part
local function parts_without(illegal)
  return function(kind, min, max, more)
    local part = more or {}
    part.kind, part.min, part.max, part.illegal = kind, min, max, part.illegal or illegal
    return part
  end
end
local numeric, alphanumeric = parts_without "%D", parts_without(gs1.NOT_A_CHARACTER)

local function digits(count, more)
  return numeric("digits", count, count, more)
end

local function number(max, more)
  return numeric("number", 1, max, more)
end

local function key(count, check)
  return numeric("key", count, count, { check = check or checks.key })
end

local function text(max, more)
  return alphanumeric("text", 1, max, more)
end

local function reference(illegal)
  return alphanumeric("reference", 1, 30, { check = checks.company, illegal = illegal })
end

local function date(kind, min, max, step, check)
  return numeric(kind, min, max, { step = step, check = check or checks.date })
end

-- A last digit "n" stands for the places of a decimal point, 0 to 5.
-- stylua: ignore
local ROWS = {
  { "00 8017 8018",                     key(18) },
  { "01-03",                            key(14) },
  { "410-417",                          key(13) },
  { "8006 8026",                        key(18, checks.piece) },
  { "253",                              key(13), alphanumeric("text", 0, 17) },
  { "255",                              key(13), numeric("number", 0, 12) },
  { "8003",                             key(14, checks.grai), alphanumeric("text", 0, 16) },
  { "402",                              digits(17, { check = checks.key }) },
  { "401",                              text(30, { check = checks.company }) },
  { "7023 8004",                        reference() },
  { "8010",                             reference "[^#/%u%d-]" },
  { "8013 8014",                        text(25, { check = checks.model }) },
  { "8007",                             text(34, { check = checks.iban }) },

  { "11-13 15-17",                      date("date", 6, 6, 1, checks.date_or_month) },
  { "4326 7006",                        date("date", 6, 6) },
  { "4324 4325",                        date("date", 10, 10, 1, checks.date_or_month) },
  { "7003",                             date("date", 10, 10) },
  { "7007",                             date("dates", 6, 12, 6, checks.dates) },
  { "7011",                             date("time", 6, 10, 4) },
  { "8008",                             date("time", 8, 12, 2) },
  { "7250",                             digits(8, { check = checks.long_date }) },
  { "7251",                             digits(12, { check = checks.long_date }) },

  { "7252",                             digits(1) },
  { "20 7241",                          digits(2) },
  { "422 424 426",                      digits(3) },
  { "3940-3943 8111",                   digits(4) },
  { "310n-316n 320n-337n 340n-357n",    digits(6) },
  { "360n-369n 395n 8005",              digits(6) },
  { "7001",                             digits(13) },
  { "8001",                             digits(14) },
  { "4309",                             digits(20) },
  { "7004",                             number(4) },
  { "242",                              number(6) },
  { "30 37",                            number(8) },
  { "8019",                             number(10) },
  { "8011",                             number(12) },
  { "3900-3909 3920-3929",              number(15) },
  { "423 425",                          numeric("number", 3, 15, { step = 3 }) },
  { "3910-3919 3930-3939",              digits(3), number(15) },
  { "421",                              digits(3), text(9) },
  { "7030-7039",                        digits(3), text(27) },
  { "4330-4333",                        digits(6), alphanumeric("minus", 0, 1, { shape = "%-" }) },
  { "4321-4323",                        numeric("flag", 1, 1, { shape = "[01]" }) },
  { "4307 4317",                        alphanumeric("country", 2, 2, { shape = "%u%u" }) },
  { "7258",                             alphanumeric("sequence", 3, 3, { shape = "[1-9]/[1-9]" }) },

  { "7010",                             text(2) },
  { "427 7008",                         text(3) },
  { "7040",                             text(4, { shape = "%d..[%w_-]" }) },
  { "7041",                             text(4) },
  { "7009 7255",                        text(10) },
  { "7005",                             text(12) },
  { "10 21 22 243 254 420 710-717",     text(20) },
  { "4318 7020-7022 7240 8002 8012",    text(20) },
  { "7242 8020",                        text(25) },
  { "235",                              text(28) },
  { "90 240 241 250 251 400 403",       text(30) },
  { "4308 4319 7002",                   text(30) },
  { "7230-7239",                        alphanumeric("text", 3, 30) },
  { "4300 4301 4310 4311 4320",         text(35) },
  { "7253 7254 7259",                   text(40) },
  { "8009",                             text(50) },
  { "4302-4306 4312-4316 7257",         text(70) },
  { "8110 8112 8200",                   text(70) },
  { "91-99 7256",                       text(90) },
  { "8030",                             text(90, { illegal = "[^%w_=-]" }) },
}

for _, row in ipairs(ROWS) do
  local parts = { table.unpack(row, 2) }
  for range in row[1]:gmatch "%S+" do
    local first, last = range:match "^%d+", range:match "(%d+)n?$"
    for stem = tonumber(first), tonumber(last) do
      local ai = gs1.padded(tostring(stem), #first)
      for places = 0, range:find "n$" and 5 or 0 do
        identifiers.PARTS[range:find "n$" and ai .. places or ai] = parts
      end
    end
  end
end

---The AI that starts at a position. No AI is the start of another.
---@param code string
---@param position integer
---@return string?
function identifiers.at(code, position)
  for last = position + 1, position + 3 do
    local ai = code:sub(position, last)
    if identifiers.PARTS[ai] then return ai end
  end
  return nil
end

---The length of a value that needs no separator after it. Others of a fixed length do need one.
---@param ai string
---@return integer?
function identifiers.predefined_length(ai)
  local start = tonumber(ai:sub(1, 2))
  local is_predefined = start <= 20 and start ~= 10 or start >= 31 and start <= 36 or start == 41
  return is_predefined and identifiers.PARTS[ai][1].max or nil
end

---@param parts rfid.Gs1Part[]
---@param length integer
---@return string? problem
local function wrong_length(parts, length)
  local last, before = parts[#parts], parts[2] and parts[1].max or 0
  local min, max, step = before + last.min, before + last.max, last.step or 1
  if length >= min and length <= max and (length - min) % step == 0 then return nil end
  local wanted = min == max and min or ("%d to %d"):format(min, max)
  local steps = step > 1 and ", in steps of " .. step or ""
  return ("has %d characters, and must have %s%s"):format(length, wanted, steps)
end

---@param part rfid.Gs1Part
---@param value string
---@return string? problem
local function wrong_part(part, value)
  local illegal = value:match(part.illegal)
  if illegal then
    local shown = illegal:find "[!-~]" and '"' .. illegal .. '"'
      or ("0x%02X"):format(illegal:byte())
    return "may not have the character " .. shown
  end
  if part.shape and not value:find(part.shape) then return "does not have the form that it must" end
  return part.check and part.check(value)
end

---@param ai string
---@param value string
---@return string? problem It names the AI, and repeats nothing that is unsafe to print.
function identifiers.problem(ai, value)
  local parts = identifiers.PARTS[ai]
  if not parts then
    return (ai:find "^%d%d?%d?%d?$" and "(" .. ai .. ") is an" or "it has an")
      .. " unknown application identifier"
  end
  local problem, first = wrong_length(parts, #value), parts[1].max
  problem = problem or wrong_part(parts[1], value:sub(1, first))
  problem = problem or #value > first and wrong_part(parts[2], value:sub(first + 1))
  return problem and ("(%s) %s"):format(ai, problem) or nil
end

return identifiers
