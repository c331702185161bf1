---Internal. Finds what the pages under docs/ say about a name. A name is defined by a heading, by
---code in the first cell of a row, or by the paragraph that first shows it as a call.
local markdown = require "tagloom.help.markdown"
local sources = require "tagloom.help.pages"
local text = require "rfid.internal.base.text"

local topics = {}

---@class rfid.Page
---@field path string Below docs/.
---@field name string The file's, without its folder and ending.
---@field blocks rfid.Block[]

---@class rfid.Topic
---@field name string
---@field kind "page"|"section"|"row"|"paragraph"
---@field page rfid.Page
---@field at integer The index of its block.
---@field section integer The index of the heading that it is under.
---@field row string[]?
---@field parameters string? Of a call, in their brackets.

local MAIN_PAGE = "lua.md"
local ALIASES = { ["rfid.log"] = "rfid.log.info", ["rfid.sim"] = "simulators" }

---@type rfid.Page[]
topics.pages = {}
---@type rfid.Topic[]
topics.all = {}

---@param name string
---@return string
local function key_of(name)
  return (name:lower():gsub("[%s_-]+", "_"):gsub(":", "."))
end

---@param content string
---@return fun(): string? spans With `require("a").b` as `a.b`.
local function code_in(content)
  return content:gsub('`require%("([%w_.]+)"%)', "`%1"):gmatch "`([^`]+)`"
end

---The names in the first cell of a row. The column's heading may say whose they are.
---@param column string
---@param cell string
---@return {name: string, parameters: string?}[]
local function names_in(column, cell)
  local owner = column:match "^`([%w_.]+:)`$" or ""
  local names = {}
  for code in code_in(cell) do
    local name = code:match "^tagloom [%w-]+" or code:match "^[%w_.:-]*[%w_]"
    if name then
      local parameters = code:match("^%b()", #name + 1)
      local stem = name:find "^%." and names[1] and names[1].name:match "^(.*)%."
      table.insert(names, { name = (stem or owner) .. name, parameters = parameters })
    end
  end
  return names
end

---A table that is headed by a method, such as `station:on`, counts as showing that call.
---@param block rfid.Block
---@return string
local function prose_of(block)
  if block.kind == "table" then return (block.columns[1]:gsub("(:[%w_]+)`$", "%1(...)`")) end
  return (block.kind == "paragraph" or block.kind == "item") and block.text or ""
end

---@param page rfid.Page
local function index_page(page)
  local section, calls = 1, {}
  local function add(kind, at, topic)
    topic.kind, topic.page, topic.at, topic.section = kind, page, at, section
    table.insert(topics.all, topic)
    calls[topic.name] = true
  end
  add("page", 1, { name = page.blocks[1].text:match "rfid%.[%w_.]+$" or page.name })
  -- A driver's members would be taken for the reader's calls of the same names.
  if page.path:find "^drivers" then return end
  for at, block in ipairs(page.blocks) do
    if block.kind == "heading" then
      section = at
      add("section", at, { name = markdown.plain(block.text) })
    end
    for _, row in ipairs(block.rows or {}) do
      for _, topic in ipairs(names_in(block.columns[1], row[1])) do
        topic.row = row
        add("row", at, topic)
      end
    end
  end
  for at, block in ipairs(page.blocks) do
    if block.kind == "heading" then section = at end
    for code in code_in(prose_of(block)) do
      local name, parameters = code:match "^([%w_.]*[.:][%w_]+) ?([({].*)"
      if name and not calls[name] then
        add("paragraph", at, { name = name, parameters = parameters:match "^%b()" or "(options)" })
      end
    end
  end
end

local paths = { MAIN_PAGE }
for _, path in ipairs(text.sorted_keys(sources)) do
  if path ~= MAIN_PAGE then table.insert(paths, path) end
end
for index, path in ipairs(paths) do
  local blocks = markdown.parse(sources[path])
  topics.pages[index] = { path = path, name = path:match "([^/]*)%.md$", blocks = blocks }
  index_page(topics.pages[index])
end

---A name may leave out its start, and may have its page's name in front: "sleep", "caen.filter".
---@param topic rfid.Topic
---@param key string
---@return boolean
local function answers_to(topic, key)
  local own = "." .. key_of(topic.name)
  local page, rest = key:match "^%.([^.]+)(%..+)$"
  if page == key_of(topic.page.name) and own:sub(-#rest) == rest then return true end
  return own:sub(-#key) == key
end

---Pages come first, and then whatever is in the Lua reference.
---@param name string
---@return rfid.Topic[]
function topics.find(name)
  local key, found, pages = "." .. key_of(ALIASES[name] or name), {}, 0
  for _, topic in ipairs(topics.all) do
    if answers_to(topic, key) then
      pages = pages + (topic.kind == "page" and 1 or 0)
      table.insert(found, topic.kind == "page" and pages or #found + 1, topic)
    end
  end
  return found
end

---The rows and paragraphs that define a function or command of this name on one page.
---@param name string
---@param page string The start of the page's name.
---@return rfid.Topic[]
function topics.find_on(name, page)
  local found = {}
  for _, topic in ipairs(topics.find(name)) do
    local is_entry = topic.kind == "row" or topic.kind == "paragraph"
    if is_entry and topic.page.name:sub(1, #page) == page then table.insert(found, topic) end
  end
  return found
end

---Every name that `find` knows, short forms too.
---@return string[]
function topics.names()
  local names = {}
  for _, topic in ipairs(topics.all) do
    names[topic.name], names[topic.name:match "[^.:]*$"] = true, true
  end
  return text.sorted_keys(names)
end

return topics
