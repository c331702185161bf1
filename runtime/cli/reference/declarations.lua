---Takes the annotated declarations out of a source file of the library, without their code and
---without whatever is marked private or internal.
local declarations = {}

---@class reference.Type
---@field lines string[] Its `@class` or `@alias`, with the comments around that.
---@field methods string[]

---@param comment string[]
---@return boolean
local function is_internal(comment)
  local text = table.concat(comment, "\n")
  return (text:find "^%-%-%-Internal" or text:find "@private" or text:find "@package") ~= nil
end

---@param line string
---@return boolean
local function is_internal_field(line)
  local first_word = line:match "^%-%-%-@field (%a+) "
  return first_word == "private" or first_word == "package" or line:find " [Ii]nternal[:.]" ~= nil
end

---@param comment string[]
---@param types table<string, reference.Type>
---@return reference.Type? last
local function add_types(comment, types)
  local lines, current, hidden = {}, nil, false
  for _, line in ipairs(comment) do
    local name = line:match "^%-%-%-@class ([%w_.]+)" or line:match "^%-%-%-@alias ([%w_.]+)"
    if name then
      lines = current and {} or lines
      current = { lines = lines, methods = {} }
      types[name] = current
    end
    if line:find "^%-%-%-@" then hidden = is_internal_field(line) end
    -- The server's documented form for an alias has one alternative to a line.
    if line:find '^%-%-%-| "' then line = line:gsub(" | ", "\n---| ") end
    if not hidden then table.insert(lines, line) end
  end
  return current
end

---Calls `visit` with each line of code and the comment right above it.
---@param source string
---@param visit fun(code: string, comment: string[])
local function each_statement(source, visit)
  local comment = {}
  for line in (source .. "\n"):gmatch "(.-)\n" do
    if line:find "^%s*%-%-%-" then
      table.insert(comment, line:match "%S.*")
    else
      visit(line, comment)
      comment = {}
    end
  end
end

---@param source string
---@param types table<string, reference.Type> Gets the classes and aliases.
---@return string[] members Of the table that the file returns, which they call `M`.
function declarations.read(source, types)
  local module = source:match "\nreturn ([%w_]+)\n$"
  local members, classes, in_constructor = {}, {}, false
  each_statement(source, function(code, comment)
    local class, variable = add_types(comment, types), code:match "^local ([%w_]+) = {"
    if variable then classes[variable] = class end
    in_constructor = code == ("local %s = {"):format(module) or in_constructor and code ~= "}"
    if is_internal(comment) then return end
    local text = table.concat(comment, "\n") .. (comment[1] and "\n" or "")
    local owner, rest = code:match "^function ([%w_]+)([.:][%w_]+%b())"
    local holder, field = code:match "^([%w_]+)%.([%w_]+) ="
    if in_constructor then
      holder, field = module, code:match "^  ([%w_]+) ="
    end
    if owner and rest:find "^:" and classes[owner] then
      table.insert(classes[owner].methods, ("%sfunction M%s end"):format(text, rest))
    elseif owner and owner == module then
      table.insert(members, ("%sfunction M%s end"):format(text, rest))
    elseif field and holder == module and text:find "@type" then
      table.insert(members, ("%sM.%s = nil"):format(text, field))
    end
  end)
  return members
end

return declarations
