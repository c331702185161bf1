---Internal. The text of `help()`, taken from the pages under docs/, which the binary carries.
local core = require "rfid.core.text"
local markdown = require "tagloom.help.markdown"
local printable = require("tagloom.display").printable
local topics = require "tagloom.help.topics"
local values = require "tagloom.help.values"

local help = {}

---For a longer section, help shows only its introduction and the names of its subsections.
local MAX_SECTION_LINES = 120
local MAX_EXAMPLE_LINES = 3
local MAX_OTHERS = 12
local MAX_NAME_BYTES = 100

---@param format string
---@param ... any
---@return rfid.Block
local function paragraph(format, ...)
  return { kind = "paragraph", text = format:format(...) }
end

---The blocks from `first` up to the next one that `ends` them.
---@param page rfid.Page
---@param first integer
---@param ends fun(block: rfid.Block, at: integer): any
---@return rfid.Block[]
local function blocks_from(page, first, ends)
  local last = first
  while page.blocks[last + 1] and not ends(page.blocks[last + 1], last + 1) do
    last = last + 1
  end
  return table.move(page.blocks, first, last, 1, {})
end

---@param screen rfid.Screen
---@param topic rfid.Topic
---@return rfid.Block[]
local function section_blocks(screen, topic)
  local level = topic.page.blocks[topic.at].level
  local whole = blocks_from(topic.page, topic.at, function(block)
    return block.level and block.level <= level
  end)
  if select(2, markdown.render(screen, whole):gsub("\n", "")) < MAX_SECTION_LINES then
    return whole
  end
  local blocks = blocks_from(topic.page, topic.at, function(block)
    return block.level
  end)
  local parts = { kind = "table", columns = { "Its parts:" }, rows = {} }
  for index = #blocks + 1, #whole do
    if whole[index].level then
      table.insert(parts.rows, { ('help "%s.%s"'):format(topic.page.name, whole[index].text) })
    end
  end
  if #parts.rows > 0 then table.insert(blocks, parts) end
  return blocks
end

---A topic's paragraph and the blocks after it, up to a heading or a paragraph that starts with a
---call.
---@param topic rfid.Topic
---@return rfid.Block[]
local function paragraph_blocks(topic)
  local first = topic.page.blocks[topic.at]
  if first.kind ~= "paragraph" then return { first } end
  return blocks_from(topic.page, topic.at, function(block)
    return block.level or block.kind == "paragraph" and block.text:find "^`[%w_]+[.:][%w_]+ ?[({]"
  end)
end

---Whole statements from the page's examples that use a call.
---@param topic rfid.Topic
---@return string
local function example_lines(topic)
  local use = topic.name:match "[.:]?[^.:]*$":gsub("%p", "%%%0")
  local pattern = (use:find "^%%" and use or "native%." .. use) .. ' ?[({"]'
  local lines = {}
  for _, block in ipairs(topic.page.blocks) do
    for line in (block.kind == "code" and block.text or ""):gmatch " *([^\n]+)" do
      local is_whole = not line:gsub("%b()", ""):gsub("%b{}", ""):find "[(){}]"
      if is_whole and line:find(pattern) and #lines < MAX_EXAMPLE_LINES then
        table.insert(lines, line .. "\n")
      end
    end
  end
  return table.concat(lines)
end

---@param topic rfid.Topic
---@return rfid.Block[]
local function row_blocks(topic)
  local page = topic.page
  local blocks =
    { { kind = "table", columns = page.blocks[topic.at].columns, rows = { topic.row } } }
  -- Add the text above a table of native commands, which explains the notation of their fields.
  if page.blocks[topic.section].text == "Native commands" then
    table.move(page.blocks, topic.section + 1, topic.at - 1, 2, blocks)
  end
  local examples = example_lines(topic)
  if examples ~= "" then table.insert(blocks, { kind = "code", text = examples }) end
  return blocks
end

---@param screen rfid.Screen
---@param topic rfid.Topic
---@return string
local function explain(screen, topic)
  if topic.kind == "page" or topic.kind == "section" then
    return markdown.render(screen, section_blocks(screen, topic))
  end
  local section = markdown.plain(topic.page.blocks[topic.section].text)
  local place = topic.page.name .. (topic.section > 1 and "." .. section or "")
  return markdown.render(screen, (topic.row and row_blocks or paragraph_blocks)(topic))
    .. "\n\n"
    .. screen:paint("dim", screen:wrap(('More: help "%s"'):format(place)))
end

---Shows the topics found on the first page that has any, and only names those on other pages.
---@param screen rfid.Screen
---@param found rfid.Topic[]
---@return string
local function explain_all(screen, found)
  local first, parts, others, seen = found[1], {}, {}, {}
  for _, topic in ipairs(found) do
    local name = topic.name
    if name == first.name or not name:find "[.:]" then name = topic.page.name .. "." .. name end
    if topic.page ~= first.page then
      if not seen[name] and #others < MAX_OTHERS then table.insert(others, '"' .. name .. '"') end
      seen[name] = true
    elseif topic == first or first.kind ~= "page" and not seen[topic.row or topic] then
      table.insert(parts, explain(screen, topic))
      seen[topic.row or topic] = true
    end
  end
  if #others > 0 then
    local also = screen:wrap("Also: " .. table.concat(others, ", "), #"Also: ")
    table.insert(parts, screen:paint("dim", also))
  end
  return table.concat(parts, "\n\n")
end

---@param screen rfid.Screen
---@return string
local function overview(screen)
  local ways = {
    { 'help "write"', "A call, event, option, error code or native command" },
    { "help(reader.write)", "A function, module, reader or error" },
    { 'help "calls"', "A heading. Try also `events`, `errors` and `addresses`" },
  }
  local pages = {}
  for index, page in ipairs(topics.pages) do
    pages[index] = { page.name, page.blocks[1].text }
  end
  return markdown.render(screen, {
    { kind = "table", columns = { "To look something up:", "" }, rows = ways },
    { kind = "table", columns = { 'Pages, as in help "lua":', "" }, rows = pages },
  })
end

---@param topic any
---@return rfid.Block
local function nothing_on(topic)
  if type(topic) ~= "string" then
    return paragraph("There is no help on this %s. `help()` lists the topics.", type(topic))
  end
  local name = topic:sub(1, MAX_NAME_BYTES)
  local nearest = core.nearest(name, topics.names())
  local hint = nearest and (' (did you mean "%s"?)'):format(nearest) or ""
  return paragraph('There is no help on "%s"%s. `help()` lists the topics.', printable(name), hint)
end

---Looks a name up as it is, and then without its prefix: the pages define `reader.native.X` as `X`.
---@param name string
---@return rfid.Topic[]
local function find_by_name(name)
  name = name:sub(1, MAX_NAME_BYTES):match "^%s*(.-)[%s()]*$"
  local command = name:match "native%.(.+)"
  for _, form in ipairs { name, command or name:match "^[%w_]+[.:](.+)" } do
    local found = topics.find(form)
    if #found > 0 then return found end
  end
  return {}
end

---@param screen rfid.Screen
---@param topic any Nil for an overview, a name, or a function, module or object of the library.
---@return string text Without a last line end.
---@return boolean found
function help.text(screen, topic)
  if topic == nil then return overview(screen), true end
  local found = type(topic) == "string" and find_by_name(topic) or values.topics_of(topic)
  if #found == 0 then return markdown.render(screen, { nothing_on(topic) }), false end
  return explain_all(screen, found), true
end

return help
