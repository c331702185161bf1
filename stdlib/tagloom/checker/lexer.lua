---Internal. Cuts Lua source into tokens. The source must be known to compile.

---@class rfid.Token
---@field kind string "name", "string", "number", "eof", or the keyword or symbol itself.
---@field text string? A name, or the value of a string without escapes.
---@field line integer

local KEYWORDS = {}
for word in
  ([[and break do else elseif end false for function goto if in local nil not or repeat return then
  true until while]]):gmatch "%a+"
do
  KEYWORDS[word] = true
end

local SYMBOLS = { "^%.%.%.?()", "^[=~<>]=()", "^::()", "^<<()", "^>>()", "^//()", "^.()" }

---@param code string
---@param at integer
---@return integer? after
local function long_bracket(code, at)
  local level = code:match("^%[(=*)%[", at)
  return level and select(2, code:find("]" .. level .. "]", at, true)) + 1
end

---@param code string
---@param at integer
---@return integer after, string? value
local function quoted(code, at)
  local stops = "[\\" .. code:sub(at, at) .. "]"
  local last = code:find(stops, at + 1)
  while code:sub(last, last) == "\\" do
    last = code:find(stops, last + 2)
  end
  local value = code:sub(at + 1, last - 1)
  return last + 1, not value:find("\\", 1, true) and value or nil
end

---@param code string
---@param at integer
---@return integer after, string? kind None for space and comments.
---@return string? text
local function scan(code, at)
  local after = code:match("^%s+()", at)
  if after then return after end
  if code:find("^%-%-", at) then
    return long_bracket(code, at + 2) or code:match("^[^\n]*()", at)
  end
  local word = code:match("^[%a_][%w_]*", at)
  if word then return at + #word, KEYWORDS[word] and word or "name", word end
  -- The sign of an exponent comes out as an operator between two numbers, which does no harm.
  after = code:match("^%.?%d[%w.]*()", at)
  if after then return after, "number" end
  if code:find("^[\"']", at) then
    local last, value = quoted(code, at)
    return last, "string", value
  end
  after = long_bracket(code, at)
  if after then return after, "string" end
  for _, symbol in ipairs(SYMBOLS) do
    after = after or code:match(symbol, at)
  end
  return after, code:sub(at, after - 1)
end

---Returns a function that gives one token after the other.
---@param code string
---@return fun(): rfid.Token
return function(code)
  local at, line = 1, 1
  return function()
    while at <= #code do
      local after, kind, text = scan(code, at)
      local token = kind and { kind = kind, text = text, line = line }
      line, at = line + select(2, code:sub(at, after - 1):gsub("\n", "")), after
      if token then return token end
    end
    return { kind = "eof", line = line }
  end
end
