---Internal. Recognises the rows of a list that are no part of it: totals, and comments.
local cells = require "rfid.csv.cells"
local header = require "rfid.csv.header"

local TOTALS = {}
for word in
  ([[total totals subtotal grandtotal totalcount totalqty totalquantity sum summe gesamt
  gesamtsumme zwischensumme gesamtergebnis totale totaal totalgénéral suma razem celkem
  Итого ИТОГО итого Всего 합계 총계 소계 合计 总计 小计 合計 総計 小計 總計]]):gmatch "%S+"
do
  TOTALS[word] = true
end
local MAX_LABEL_BYTES = 80
local KEY_KINDS = { id = true, hex = true, gtin = true, decimal = true, badge = true }

---@param cell string
---@return boolean
local function is_label(cell)
  if #cell > MAX_LABEL_BYTES then return false end
  -- Excel puts the group's name in front of a subtotal.
  return TOTALS[cell:lower():gsub("[%s%p]", "")] or cell:find " Total$" ~= nil
end

---@param cell string
---@return boolean
local function is_sum(cell)
  return cell:find "^=" ~= nil or cell:find "^[%d+-]" ~= nil and cells.number(cell, ".") ~= nil
end

---Whether it has a label such as "Total", and otherwise only sums.
---@param record rfid.Record
---@return boolean
local function is_totals(record)
  local has_label = false
  for _, cell in ipairs(record) do
    if cell ~= "" and not has_label and is_label(cell) then
      has_label = true
    elseif cell ~= "" and not is_sum(cell) then
      return false
    end
  end
  return has_label
end

---@param list rfid.OpenList
---@return integer? line That of its last record.
local function last_line_of(list)
  local last
  list:scan(function(record)
    last = record.line
  end)
  return last
end

---A row that names a tag is never skipped. In a list without tags, "total" could be a row's name,
---so only the last is.
---@param list rfid.OpenList
---@return fun(record: rfid.Record): string? What the record is, if it is to be skipped.
return function(list)
  local keys, last_line = {}, nil
  for _, column in ipairs(list.columns) do
    local kind = list.kinds[column.name]
    if KEY_KINDS[kind] then keys[column.index] = kind end
  end
  local function names_a_tag(record)
    for index, kind in pairs(keys) do
      local cell = record[index] or ""
      -- A number of up to three digits is rather a count of the tags above.
      if cells.hex(cell) and (kind == "hex" or #cell > 3) then return true end
    end
    return false
  end
  return function(record)
    if next(keys) and header.is_comment(record) and (keys[1] or header.filled(record) == 1) then
      return "a comment"
    end
    if not is_totals(record) or names_a_tag(record) then return nil end
    if not next(keys) then
      last_line = last_line or last_line_of(list)
      if record.line ~= last_line or header.filled(record) == 1 then return nil end
    end
    return "a totals row"
  end
end
