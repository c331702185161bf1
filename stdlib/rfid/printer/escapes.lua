---Internal. Text blocks and barcodes each give some characters a meaning of their own, even after
---^FH. This writes a value so that it stays text there, or refuses it. The rules are those of
---Zebra's ZPL II Programming Guide.
local escapes = {}

---@class rfid.Escape
---@field value fun(value: string, before: string): string?, string? Or nil, and what is wrong.
---@field whole? fun(bytes: string): string? What is wrong with the field's whole text.

---@alias rfid.EscapeRule fun(command: rfid.ZplCommand, texts: string[]): rfid.Escape?, string?

---@param pattern string Finds a character that is not allowed.
---@param place string
---@param replacements table<string, string>?
---@return rfid.Escape
local function refusing(pattern, place, replacements)
  return {
    value = function(value)
      local escaped = value:gsub("\r\n", "\n"):gsub(".", replacements or {})
      local at = escaped:find(pattern)
      if not at then return escaped end
      local code = utf8.codepoint(escaped, at)
      local shown = (code < 32 or code == 127) and ("the control character %d"):format(code)
        or ('"%s"'):format(utf8.char(code))
      return nil, ("has %s, which %s cannot hold"):format(shown, place)
    end,
  }
end

local LINE = refusing("%c", "a line of text")
local ANY_BYTES = {
  value = function(value)
    return value
  end,
}

---@param command rfid.ZplCommand
---@return string[]
local function parameters_of(command)
  local parameters = {}
  for parameter in (command.rest .. ","):gmatch "%s*([^,]-)%s*," do
    table.insert(parameters, parameter)
  end
  return parameters
end

local SUBSETS = { ["9"] = "A", ["7"] = "A", [":"] = "B", ["6"] = "B", [";"] = "C", ["5"] = "C" }
local IN_SUBSET = {
  A = refusing(".", "Code 128's subset A"),
  B = refusing("[^ -~]", "Code 128", { [">"] = ">0", ["^"] = "><", ["~"] = ">=" }),
  C = refusing("%D", "Code 128's subset C"),
}
local CODE_128_MODES = {
  A = refusing("[^ -=?-~]", "Code 128 in mode A"),
  D = refusing("[^!-'*-=?-~]", "Code 128 in mode D"), -- it drops brackets and spaces
  U = refusing("%D", "Code 128 in mode U"),
}
local CODE_128 = {
  value = function(value, before)
    local subset = "B"
    for code in before:gmatch ">(.)" do
      subset = SUBSETS[code] or subset
    end
    return IN_SUBSET[subset].value(value)
  end,
  whole = function(bytes)
    for digits in bytes:gsub(">8", ""):gmatch ">[;5](%d*)" do
      if #digits % 2 == 1 then return "has an odd number of digits, and subset C takes pairs" end
    end
    return nil
  end,
}

---A printer would fill up or cut a number of another length, and print a wrong code.
---@param name string
---@param length integer With the check digit.
---@return rfid.EscapeRule
local function retail_code(name, length)
  local escape = refusing("%D", name)
  function escape.whole(digits)
    if #digits == length or #digits == length - 1 then return nil end
    return ("has %d digits, but %s has %d"):format(#digits, name, length)
  end
  return function()
    return escape
  end
end

---The default of its escape character depends on the firmware, so this names a rare one if it can.
---@type rfid.EscapeRule
local function data_matrix(command, texts)
  local parameters = parameters_of(command)
  if parameters[3] ~= "200" then return refusing("[%c\\|]", "a Data Matrix below quality 200") end
  local mark = (parameters[7] or ""):match "^."
  if not mark and table.concat(texts):find "[_~`]" then
    return refusing("[_~]", "a ^BX that names no escape character")
  end
  for index = 4, 7 do
    parameters[index] = index == 7 and (mark or "`") or parameters[index] or ""
  end
  command.rest, mark = table.concat(parameters, ","), parameters[7]
  return {
    value = function(value)
      return (value:gsub(".", { [mark] = mark .. mark }))
    end,
  }
end

---@type table<string, rfid.EscapeRule|rfid.Escape>
local RULES = {
  ["^FB"] = refusing("%c", "a block of text", { ["\\"] = "\\\\", ["\n"] = "\\&" }),
  ["^TB"] = refusing("%c", "a block of text", { ["<"] = "<<>" }),
  ["^B2"] = refusing("%D", "Interleaved 2 of 5"),
  ["^B3"] = refusing("[^%u%d. $/+%%-]", "Code 39"),
  ["^B7"] = refusing("\0", "PDF417", { ["\\"] = "\\\\" }),
  ["^B8"] = retail_code("an EAN-8", 8),
  ["^BE"] = retail_code("an EAN-13", 13),
  ["^BU"] = retail_code("a UPC-A", 12),
  ["^BX"] = data_matrix,
  ["^BC"] = function(command)
    return CODE_128_MODES[(parameters_of(command)[6] or ""):upper()] or CODE_128
  end,
  ["^BQ"] = function(_, texts)
    if texts[1]:upper():find "^[HQML]A," then return ANY_BYTES end
    return nil, "a QR code's text must start with its level and A, as in ^FDQA,{{name}}"
  end,
}
local OTHER_BARCODE = refusing("[^%u%d]", "this kind of barcode")

---@param commands rfid.ZplCommand[] Those of a field.
---@param texts string[] The template's own parts of its text.
---@return rfid.Escape?, string? problem
function escapes.choose(commands, texts)
  local barcode, block
  for _, command in ipairs(commands) do
    if command.name:find "^%^B[^Y]" then barcode = command end
    if command.name == "^FB" or command.name == "^TB" then block = command end
  end
  local command = barcode or block
  local rule = not command and LINE or RULES[command.name] or OTHER_BARCODE
  if type(rule) == "table" then return rule end
  return rule(command, texts)
end

return escapes
