---Internal. Reads as much Markdown as the pages under docs/ use, and lays it out as plain text.
local markdown = {}

---@class rfid.Block
---@field kind "heading"|"paragraph"|"item"|"code"|"table"
---@field text string? Of all but a table.
---@field level integer? Of a heading.
---@field columns string[]? A table's headings.
---@field rows string[][]?

local TERM_WIDTH = 22
local NARROW_SCREEN = 60
local NARROW_MARGIN = 6

---@param line string
---@return string[]
local function cells_of(line)
  local cells = {}
  for cell in line:gsub("\\|", "\0"):sub(2):gmatch " *([^|]-) *|" do
    cells[#cells + 1] = cell:gsub("\0", "|")
  end
  return cells
end

---Adds a line outside code to the block that is `open`, or returns the block that it starts.
---@param line string
---@param open rfid.Block?
---@return rfid.Block?
local function take_line(line, open)
  local marks, title = line:match "^(#+) (.*)"
  if marks then return { kind = "heading", level = #marks, text = title } end
  if line:find "^|" then
    if not (open and open.rows) then
      return { kind = "table", columns = cells_of(line), rows = {} }
    end
    if line:find "[^-:| ]" then table.insert(open.rows, cells_of(line)) end
  elseif line:find "^%- " or line:find "^%d+%. " then
    return { kind = "item", text = line }
  elseif open and (open.kind == "paragraph" or open.kind == "item") then
    open.text = open.text .. " " .. line:match "%S.*"
  else
    return { kind = "paragraph", text = line }
  end
end

---@param page string
---@return rfid.Block[]
function markdown.parse(page)
  local blocks, open = {}, nil
  for line in page:gmatch "(.-)\r?\n" do
    local in_code, started = open and open.kind == "code", nil
    if line:find "^%s*```" then
      started = not in_code and { kind = "code", text = "" } or nil
      open = nil
    elseif in_code then
      open.text = open.text .. line .. "\n"
    elseif line:find "%S" then
      started = take_line(line, open)
    else
      open = nil
    end
    if started then
      blocks[#blocks + 1], open = started, started
    end
  end
  return blocks
end

---Drops the marks of links, emphasis and code, but not what looks like them inside code.
---@param text string
---@param style_code (fun(code: string): string)?
---@return string
function markdown.plain(text, style_code)
  local spans = {}
  text = text:gsub("`([^`]*)`", function(code)
    spans[#spans + 1] = style_code and style_code(code) or code
    return ("\0%d\0"):format(#spans)
  end)
  text = text:gsub("%[([^]]*)%]%b()", "%1"):gsub("%*%*?(%S[^*]*)%*%*?", "%1")
  return (text:gsub("\0(%d+)\0", function(index)
    return spans[tonumber(index)]
  end))
end

---Without colour, code keeps its backquotes: "the option `on` is off" needs them.
---@param screen rfid.Screen
---@param text string
---@return string
local function prose(screen, text)
  return markdown.plain(text, function(code)
    return screen.colour and screen:paint("bold", code) or "`" .. code .. "`"
  end)
end

---What the cells after the first say. A column of explanations needs no label; others get theirs.
---@param columns string[]
---@param row string[]
---@return string
function markdown.describe(columns, row)
  local parts = {}
  for index = 2, #row do
    local cell, label = row[index], columns[index] or ""
    if cell ~= "" and (label == "" or #columns == 2 and label ~= "Returns") then
      table.insert(parts, 1, cell)
    elseif cell ~= "" then
      table.insert(parts, label .. ": " .. cell)
    end
  end
  return table.concat(parts, ". ")
end

---Cells are often sentences, so a row becomes a term with its description beside or below it.
---@param screen rfid.Screen
---@param block rfid.Block
---@return string
local function definitions(screen, block)
  local lines, margin = {}, screen.width < NARROW_SCREEN and NARROW_MARGIN or TERM_WIDTH + 2
  local title = markdown.plain(block.columns[1])
  if title ~= "" then lines[1] = screen:paint("dim", screen:wrap(title)) end
  for _, row in ipairs(block.rows) do
    local term, body = "  " .. markdown.plain(row[1]), markdown.describe(block.columns, row)
    local shown = screen:paint("bold", screen:wrap(term, 4))
    body = body ~= "" and screen:wrap((" "):rep(margin) .. prose(screen, body), margin) or ""
    if #term + 2 <= margin then
      table.insert(lines, shown .. body:sub(utf8.len(term) + 1))
    else
      table.insert(lines, body == "" and shown or shown .. "\n" .. body)
    end
  end
  return table.concat(lines, "\n")
end

---@param screen rfid.Screen
---@param block rfid.Block
---@return string
local function lay_out(screen, block)
  if block.kind == "table" then return definitions(screen, block) end
  if block.kind == "heading" then
    return screen:paint("bold", screen:wrap(markdown.plain(block.text)))
  elseif block.kind == "code" then -- never wrapped, so that it can be pasted
    return (block.text:gsub("[^\n]+", "  %0"):gsub("\n$", ""))
  end
  local indent = block.kind == "item" and #block.text:match "^%S+ " or 0
  return screen:wrap(prose(screen, block.text), indent)
end

---@param screen rfid.Screen
---@param blocks rfid.Block[]
---@return string
function markdown.render(screen, blocks)
  local parts = {}
  for index, block in ipairs(blocks) do
    local in_list = index > 1 and block.kind == "item" and blocks[index - 1].kind == "item"
    parts[index] = (index == 1 and "" or in_list and "\n" or "\n\n") .. lay_out(screen, block)
  end
  return table.concat(parts)
end

return markdown
