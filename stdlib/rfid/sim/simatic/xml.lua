-- Internal. As much XML as a SIMATIC reader needs: cutting frames from a stream, parsing, writing.

local MAX_FRAME_BYTES = 4 << 20
local MAX_DEPTH = 16
local MAX_MARKUP = 100000 -- tags, comments and sections in a frame

local ENTITIES = { lt = "<", gt = ">", amp = "&", quot = '"', apos = "'" }
local ESCAPES = { ["<"] = "&lt;", [">"] = "&gt;", ["&"] = "&amp;" }
local CDATA_START, CDATA_END = "<![CDATA[", "]]>"
local SECTION_ENDS = { [CDATA_START] = CDATA_END, ["<!--"] = "-->", ["<?"] = "?>" }

local xml = {}

---@param name string
---@param content? string XML
---@return string
function xml.element(name, content)
  if not content or content == "" then return "<" .. name .. "/>" end
  return "<" .. name .. ">" .. content .. "</" .. name .. ">"
end

---@param name string
---@param value string|number
---@return string
function xml.value(name, value)
  return xml.element(name, (tostring(value):gsub("[<>&]", ESCAPES)))
end

---@param name string
---@param data string
---@return string
function xml.cdata(name, data)
  local split = data:gsub("%]%]>", "]]" .. CDATA_END .. CDATA_START .. ">")
  return xml.element(name, CDATA_START .. split .. CDATA_END)
end

-- The opener of the section at a position, inside which markup means nothing.
local function section_at(input, position)
  return input:match("^<!%[CDATA%[", position)
    or input:match("^<!%-%-", position)
    or input:match("^<%?", position)
end

---@class rfid.sim.simatic.Framer
---@field private input string
---@field private start integer of the frame under way, or of what is yet to be searched for one
---@field private scanned? integer how far the frame under way is known not to end
---@field private markup integer how much of it that part holds
local Framer = {}
Framer.__index = Framer

---@return rfid.sim.simatic.Framer
function xml.framer()
  return setmetatable({ input = "", start = 1, markup = 0 }, Framer)
end

---@param bytes string
function Framer:add(bytes)
  self.input = self.input:sub(self.start) .. bytes
  self.scanned = self.scanned and self.scanned - self.start + 1
  self.start = 1
end

-- Where the frame under way ends: at its closing tag, or where another starts because it never did.
local function find_end(self)
  local input = self.input
  while self.markup < MAX_MARKUP do
    local open = input:find("<", self.scanned, true)
    self.scanned = open or #input + 1
    if not open then return nil end
    local section = section_at(input, open)
    local _, last
    if section then
      _, last = input:find(SECTION_ENDS[section], open + #section, true)
    else
      last = input:find("[<>]", open + 1)
    end
    if not last then return nil end
    if input:find("^<frame[%s>]", open) then return open - 1 end
    if input:find("^</frame%s*>", open) then return last end
    self.scanned, self.markup = section and last + 1 or last, self.markup + 1
  end
  return self.scanned - 1 -- cut short, and so malformed
end

---The next frame, which may be malformed. Whatever lies between frames is skipped.
---@return string?
function Framer:next()
  if not self.scanned then
    local start = self.input:find("<frame[%s>]", self.start)
    self.start = start or math.max(self.start, #self.input - #"<frame" + 1)
    if not start then return nil end
    self.scanned, self.markup = start + 1, 0
  end
  local start, last = self.start, find_end(self)
  if not last and #self.input - start < MAX_FRAME_BYTES then return nil end
  last = last or #self.input
  self.start, self.scanned = last + 1, nil
  return self.input:sub(start, math.min(last, start + MAX_FRAME_BYTES - 1))
end

---@class rfid.sim.simatic.Node
---@field name string
---@field text string without the white space around it
---@field cdata? string its CDATA sections, joined
---@field [integer] rfid.sim.simatic.Node

local function character_of(entity)
  local digits = entity:match "^#x(%x+)$" or entity:match "^#(%d+)$"
  if not digits or #digits > 8 then return ENTITIES[entity] end
  local code = tonumber(digits, entity:find "^#x" and 16 or 10)
  return code > 0 and code <= 0x10FFFF and utf8.char(code) or nil
end

local function unescape(raw)
  local sound = true
  local plain = raw:gsub("&([#%w]*)(;?)", function(entity, ending)
    local character = ending == ";" and character_of(entity)
    sound = sound and character
    return character
  end)
  return sound and plain or nil
end

local function close_element(stack)
  local node = table.remove(stack)
  local joined = table.concat(node.pieces)
  local first = joined:find "%S"
  node.text = first and joined:match(".*%S", first) or ""
  node.cdata = node.sections and table.concat(node.sections)
  node.pieces, node.sections = nil, nil
end

-- Each of these reads one piece of markup, and returns the position after it, or nil.

local function read_section(stack, input, position, section)
  local ending, last = input:find(SECTION_ENDS[section], position + #section, true)
  if not ending then return nil end
  if section == CDATA_START then
    local node, data = stack[#stack], input:sub(position + #section, ending - 1)
    node.sections = node.sections or {}
    table.insert(node.sections, data)
    table.insert(node.pieces, data)
  end
  return last + 1
end

local function read_closing_tag(stack, input, position)
  local name, after = input:match("^</([%w_.:-]+)%s*>()", position)
  if not name or name ~= stack[#stack].name then return nil end
  close_element(stack)
  return after
end

local function read_opening_tag(stack, input, position)
  local name, after = input:match("^<([%a_][%w_.:-]*)()", position)
  if not name or #stack > MAX_DEPTH then return nil end
  repeat -- attributes mean nothing to a reader
    position = after
    after = input:match('^%s+[%w_.:-]+%s*=%s*"[^<"]*"()', position)
      or input:match("^%s+[%w_.:-]+%s*=%s*'[^<']*'()", position)
  until not after
  local slash, finish = input:match("^%s*(/?)>()", position)
  if not slash then return nil end
  local node = { name = name, pieces = {} }
  table.insert(stack[#stack], node)
  stack[#stack + 1] = node
  if slash == "/" then close_element(stack) end
  return finish
end

local function read_text(stack, input, position)
  local after = input:find("<", position, true) or #input + 1
  local plain = unescape(input:sub(position, after - 1))
  if not plain then return nil end
  table.insert(stack[#stack].pieces, plain)
  return after
end

local function read_next(stack, input, position)
  local section = section_at(input, position)
  if section then return read_section(stack, input, position, section) end
  if input:find("^</", position) then return read_closing_tag(stack, input, position) end
  if input:find("^<", position) then return read_opening_tag(stack, input, position) end
  return read_text(stack, input, position)
end

---@param input string one element
---@return rfid.sim.simatic.Node? # nil if it is malformed or too deep
function xml.parse(input)
  if not utf8.len(input) or input:find "[\0-\8\11\12\14-\31]" then return nil end
  local document = { pieces = {} }
  local stack, position = { document }, 1
  while position and position <= #input do
    position = read_next(stack, input, position)
  end
  if position and #stack == 1 and #document == 1 then return document[1] end
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return rfid.sim.simatic.Node? # the first child of that name
function xml.child(node, name)
  for _, child in ipairs(node) do
    if child.name == name then return child end
  end
end

---@param node rfid.sim.simatic.Node
---@param name string
---@return rfid.sim.simatic.Node[]
function xml.children(node, name)
  local children = {}
  for _, child in ipairs(node) do
    if child.name == name then children[#children + 1] = child end
  end
  return children
end

return xml
