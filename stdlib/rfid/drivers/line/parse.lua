---Internal. Reads a tag from a line. What does not fit the options exactly is no tag.
local text = require "rfid.internal.base.text"

local MAX_LINE_BYTES = 4096
local MIN_ID_BYTES, MAX_ID_BYTES = 2, 64
local USUAL_DECIMAL_BYTES = 4
local MAX_DECIMAL_DIGITS = 155
local NUMBERS = {
  { name = "antenna", min = 1, max = 65535, is_whole = true },
  { name = "rssi", min = -200, max = 50 },
  { name = "signal", min = 0, max = 65535, is_whole = true },
}

---@param content string
---@return string
local function trimmed(content)
  return content:match("^.*[^ \t]", content:find "[^ \t]" or 1) or ""
end

---@param value any
---@return string?
local function from_hex(value)
  if type(value) ~= "string" then return nil end
  local is_spaced = (value .. " "):gsub("%x%x ", "") == ""
  local digits = is_spaced and value:gsub(" ", "") or value:gsub("^0[xX]", "")
  return #digits % 2 == 0 and #digits <= 2 * MAX_ID_BYTES and digits:match "^%x+$" or nil
end

---@param value any
---@param size integer The fewest bytes.
---@return string?
local function from_decimal(value, size)
  local digits = math.type(value) == "integer" and tostring(value) or value
  if type(digits) ~= "string" or #digits > MAX_DECIMAL_DIGITS or not digits:find "^%d+$" then
    return nil
  end
  local bytes = {} -- the lowest first
  for digit in digits:gmatch "." do
    local carry = tonumber(digit)
    for index, byte in ipairs(bytes) do
      carry = carry + 10 * byte
      bytes[index], carry = carry & 0xFF, carry >> 8
    end
    if carry > 0 then table.insert(bytes, carry) end
  end
  local id = ("\0"):rep(size - #bytes) .. string.char(table.unpack(bytes)):reverse()
  return #id <= MAX_ID_BYTES and text.hex(id) or nil
end

---@param line string
---@param options table
---@return table?, string?
local function split_columns(line, options)
  local columns, separator, cells, position = options.columns, options.separator, {}, 1
  if separator == " " then line = line:gsub(" +", " ") end
  while position <= #line + 1 do
    local stop = line:find(separator, position, true) or #line + 1
    table.insert(cells, trimmed(line:sub(position, stop - 1)))
    position = stop + #separator
  end
  if #cells == #columns + 1 and cells[#cells] == "" then cells[#cells] = nil end
  if #cells ~= #columns then return nil, ("%d columns in place of %d"):format(#cells, #columns) end
  local values = {}
  for index, column in ipairs(columns) do
    values[column] = cells[index]:match '^"(.*)"$' or cells[index]
  end
  return values
end

---@param line string
---@param names table<string, string>
---@return table?, string?
local function split_json(line, names)
  -- Only here, since JSON takes a library that other lines do without.
  local json, writer = require "rfid.core.json", require "rfid.internal.plant.json_writer"
  local object = json.decode(line, json.null, writer.OBJECT, writer.MAX_DEPTH, writer.MAX_VALUES)
  if type(object) ~= "table" then return nil, "no JSON object" end
  local values = { is_heartbeat = object.isHeartBeat == true }
  for meaning, name in pairs(names) do
    if object[name] ~= json.null then values[meaning] = object[name] end
  end
  return values
end

---@param value any
---@param rule table
---@return number?
local function number_of(value, rule)
  if type(value) == "string" then value = tonumber(value:match "^[+-]?%d+%.?%d*$" or "") end
  if type(value) ~= "number" or value < rule.min or value > rule.max then return nil end
  if rule.is_whole then return math.tointeger(value) end
  return value
end

---@param values table
---@param options table
---@return table?, string?
local function tag_of(values, options)
  local size = options.id_bytes
  local id
  if options.decimal then
    id = from_decimal(values.id, size or USUAL_DECIMAL_BYTES)
  else
    id = from_hex(values.id)
  end
  if not id then return nil, options.decimal and "no decimal id" or "no id in hex" end
  if #id < 2 * (size or MIN_ID_BYTES) or #id > 2 * (size or MAX_ID_BYTES) then
    return nil, "an id of the wrong length"
  end
  local tag = { id = id, tid = from_hex(values.tid) }
  if not tag.tid and (values.tid or "") ~= "" then return nil, "no TID in hex" end
  for _, rule in ipairs(NUMBERS) do
    local value = values[rule.name]
    tag[rule.name] = number_of(value, rule)
    if value ~= nil and not tag[rule.name] then return nil, "no valid " .. rule.name end
  end
  return tag
end

---@param line string
---@param options table
---@return table[]? tags, string? problem Neither, for a line that says nothing.
return function(line, options)
  if #line > MAX_LINE_BYTES then return nil, ("a line of over %d bytes"):format(MAX_LINE_BYTES) end
  local content = trimmed(line)
  if content == "" then return nil end
  local values, problem, tag = { id = content }, nil, nil
  if options.json then
    values, problem = split_json(content, options.json)
  elseif options.columns then
    values, problem = split_columns(options.separator == " " and content or line, options)
  end
  -- Speedway Connect's heartbeat has stars for an id.
  if values and (values.is_heartbeat or tostring(values.id):find "^%*+$") then return nil end
  if values then
    tag, problem = tag_of(values, options)
  end
  if tag then return { tag } end
  return nil, ('%s in the line "%s"'):format(problem, text.cut(line, 100))
end
