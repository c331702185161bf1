---Internal. Parses Lua source as far as `check` needs: where each name, field and call is, how it
---is used, and what each variable is given. The source must be known to compile.
local lexer = require "tagloom.checker.lexer"
local pace = require "rfid.internal.base.pace"

---@class rfid.Variable
---@field name string
---@field assignments integer
---@field value rfid.Node? What it was last given.
---@field outer rfid.Variable? The local that was declared before it, and is still in scope.

---@class rfid.Node
---@field kind "name"|"field"|"call"|"string"|"table"|"other"
---@field line integer
---@field text string? The name, the field's key or the string.
---@field role "needed"|"tested"|"assigned"|nil A "needed" value raises an error if it is nil.
---@field guarded boolean? It is among the arguments of a `pcall`.
---@field variable rfid.Variable? Of a name.
---@field global boolean?
---@field locals rfid.Variable? Of a name: the innermost local variable that is in scope there.
---@field object rfid.Node? Whose field it is, or what is called.
---@field method boolean? A field after a colon.
---@field arguments rfid.Node[]?
---@field is_statement boolean? A call whose results nothing takes.
---@field keys string[]? Of a table.
---@field values table<string, rfid.Node>? Of a table, by those keys.

---@class rfid.Parser
---@field token rfid.Token
---@field ahead rfid.Token
---@field next_token fun(): rfid.Token
---@field nodes rfid.Node[]
---@field globals table<string, rfid.Variable>
---@field locals rfid.Variable?
---@field guarded boolean?
local Parser = {}
Parser.__index = Parser

---@param words string
---@return table<string, true>
local function set_of(words)
  local set = {}
  for word in words:gmatch "%S+" do
    set[word] = true
  end
  return set
end

local TESTING = set_of "and or not == ~="
local UNARY = set_of "not - # ~"
local BINARY = set_of "and or == ~= < > <= >= | ~ & << >> .. + - * / // % ^"
local BLOCK_ENDS = set_of "end else elseif until eof"
local CALL_STARTS = set_of "( { string"

---@return rfid.Token
function Parser:take()
  local token = self.token
  self.token, self.ahead = self.ahead, self.next_token()
  return token
end

---@param kind string
---@return rfid.Token|false
function Parser:accept(kind)
  return self.token.kind == kind and self:take()
end

---@param node rfid.Node
---@return rfid.Node
function Parser:add(node)
  node.guarded = self.guarded
  if node.object then node.object.role = "needed" end
  table.insert(self.nodes, node)
  return node
end

---@param name string
---@param value rfid.Node?
function Parser:declare(name, value)
  self.locals = { name = name, value = value, assignments = value and 1 or 0, outer = self.locals }
end

---@return rfid.Node
function Parser:name()
  local token, variable = self:take(), self.locals
  local name = token.text
  while variable and variable.name ~= name do
    variable = variable.outer
  end
  if not variable then
    self.globals[name] = self.globals[name] or { name = name, assignments = 0 }
  end
  return self:add {
    kind = "name",
    text = name,
    line = token.line,
    variable = variable or self.globals[name],
    global = not variable,
    locals = self.locals,
  }
end

---Parses a field. The current token is its dot or colon.
---@param object rfid.Node
---@return rfid.Node
function Parser:field(object)
  local method, key = self:take().kind == ":", self:take()
  return self:add {
    kind = "field",
    object = object,
    text = key.text,
    line = key.line,
    method = method,
  }
end

---@return rfid.Node
function Parser:table()
  local node = { kind = "table", line = self:take().line, keys = {}, values = {} }
  while not self:accept "}" do
    pace()
    local key = self.token.kind == "name" and self.ahead.kind == "=" and self:take().text
    if key then
      table.insert(node.keys, key)
    elseif self:accept "[" then
      self:expression()
      self:take()
    end
    self:accept "="
    local value = self:expression()
    if key then node.values[key] = value end
    if self.token.kind ~= "}" then self:take() end
  end
  return node.keys[1] and self:add(node) or node
end

---@param callee rfid.Node
---@return rfid.Node
function Parser:call(callee)
  local line, was_guarded, arguments = self.token.line, self.guarded, {}
  local name = callee.global and callee.text
  self.guarded = was_guarded or name == "pcall" or name == "xpcall"
  if not self:accept "(" then
    arguments = { self:operand() }
  elseif not self:accept ")" then
    arguments = self:list()
    self:take()
  end
  self.guarded = was_guarded
  if name == "type" and arguments[1] then arguments[1].role = "tested" end
  return self:add { kind = "call", object = callee, arguments = arguments, line = line }
end

---@return rfid.Node
function Parser:suffixed()
  local node
  if self:accept "(" then
    node = self:expression()
    self:take()
  else
    node = self:name()
  end
  while true do
    local kind = self.token.kind
    if kind == "." or kind == ":" then
      node = self:field(node)
    elseif self:accept "[" then
      local key = self:expression()
      local text = key.kind == "string" and key.text or nil
      node = self:add { kind = "field", object = node, text = text, line = self:take().line }
    elseif CALL_STARTS[kind] then
      node = self:call(node)
    else
      return node
    end
  end
end

---Parses a function's parameters and body.
---@param is_method boolean?
function Parser:function_body(is_method)
  local outside = self.locals
  if is_method then self:declare("self", { kind = "other" }) end
  repeat
    local token = self:take()
    if token.kind == "name" then self:declare(token.text, { kind = "other" }) end
  until token.kind == ")"
  self:block()
  self:take()
  self.locals = outside
end

---@return rfid.Node
function Parser:operand()
  local kind = self.token.kind
  if kind == "name" or kind == "(" then return self:suffixed() end
  if kind == "{" then return self:table() end
  local token = self:take()
  if kind == "function" then self:function_body() end
  return { kind = kind == "string" and token.text and kind or "other", text = token.text }
end

---Precedence can be ignored here. An operand is "needed" if an operator beside it computes, and
---those bind more tightly than `and`, `or`, `==` and `~=`, which only test.
---@return rfid.Node
function Parser:expression()
  local before
  while true do
    while UNARY[self.token.kind] do
      before = self:take().kind
    end
    local node = self:operand()
    local after = BINARY[self.token.kind] and self:take().kind
    if not (before or after) then return node end
    local computes = before and not TESTING[before] or after and not TESTING[after]
    node.role = computes and "needed" or "tested"
    if not after then return { kind = "other" } end
    before = after
  end
end

---@return rfid.Node[]
function Parser:list()
  local nodes = {}
  repeat
    table.insert(nodes, self:expression())
  until not self:accept ","
  return nodes
end

---@return string[]
function Parser:new_names()
  local names = {}
  repeat
    table.insert(names, self:take().text)
    if self:accept "<" then
      self:take()
      self.token.kind = self.token.kind == ">=" and "=" or self.token.kind
      self:accept ">"
    end
  until not self:accept ","
  return names
end

---@param target rfid.Node
---@param value rfid.Node?
local function assign(target, value)
  local variable = target.variable
  target.role = "assigned"
  if variable then
    variable.assignments, variable.value = variable.assignments + 1, value
  end
end

---A parser for each kind of statement, called once its keyword has been taken.
---@type table<string, fun(self: rfid.Parser)>
local STATEMENTS = { [";"] = function() end, ["break"] = function() end, ["goto"] = Parser.take }

STATEMENTS["::"] = function(self)
  self:take()
  self:take()
end

STATEMENTS["do"] = function(self)
  self:block()
  self:take()
end

STATEMENTS["while"] = function(self)
  self:expression().role = "tested"
end

STATEMENTS["if"] = function(self)
  repeat
    self:expression().role = "tested"
    self:take()
    self:block()
  until not self:accept "elseif"
  if self:accept "else" then self:block() end
  self:take()
end

STATEMENTS["repeat"] = function(self)
  local outside = self.locals
  self:statements()
  self:take()
  self:expression().role = "tested"
  self.locals = outside
end

STATEMENTS["for"] = function(self)
  local outside, names = self.locals, self:new_names()
  self:take()
  self:list()
  for _, name in ipairs(names) do
    self:declare(name, { kind = "other" })
  end
  self:take()
  self:block()
  self:take()
  self.locals = outside
end

STATEMENTS["function"] = function(self)
  local target = self:name()
  while self.token.kind ~= "(" do
    target = self:field(target)
  end
  assign(target)
  self:function_body(target.method)
end

STATEMENTS["local"] = function(self)
  if self:accept "function" then
    self:declare(self:take().text, { kind = "other" })
    return self:function_body()
  end
  local names = self:new_names()
  local values = self:accept "=" and self:list()
  for index, name in ipairs(names) do
    self:declare(name, values and (values[index] or { kind = "other" }) or nil)
  end
end

STATEMENTS["return"] = function(self)
  if not BLOCK_ENDS[self.token.kind] and self.token.kind ~= ";" then self:list() end
end

function Parser:assignment_or_call()
  local targets = { self:suffixed() }
  while self:accept "," do
    table.insert(targets, self:suffixed())
  end
  if not self:accept "=" then
    targets[1].is_statement = true
    return
  end
  local values = self:list()
  for index, target in ipairs(targets) do
    assign(target, values[index])
  end
end

function Parser:statements()
  while not BLOCK_ENDS[self.token.kind] do
    pace()
    local statement = STATEMENTS[self.token.kind]
    if statement then self:take() end
    (statement or self.assignment_or_call)(self)
  end
end

function Parser:block()
  local outside = self.locals
  self:statements()
  self.locals = outside
end

---Parses a file. The recursion is bounded, since Lua has compiled it and limits nesting.
---@param code string
---@param globals table<string, rfid.Variable> Shared by the files of a script, and added to.
---@return rfid.Node[] nodes Every name, field and call, and every table with named keys.
return function(code, globals)
  local self = setmetatable({ next_token = lexer(code), nodes = {}, globals = globals }, Parser)
  self:take()
  self:take()
  self:block()
  return self.nodes
end
