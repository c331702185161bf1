---Internal. What the cells of a header are called, and which of them mean the same.
local unicode = require "rfid.internal.base.unicode"

local titles = {}

-- What other programs and people write above a column, the best first.
local USUAL = {
  id = [[id, epc, epc hex, epc id, epc code, epc value, uid, tag id, tag epc, tag uid, rfid,
    rfid tag, rfid id, rfid code, rfid uid, id hex, tag, card uid, card id, badge id, badge,
    tag number, tag no, transponder]],
  prefix = "epc prefix, id prefix, tag prefix",
  gtin = [[gtin 14, gtin 13, gtin 12, ean, ean 13, ean code, ean upc, gtin ean, ean gtin, upc,
    upc a]],
  serial = "serial number, serial no, seriennummer",
  decimal = "dec, decimal id, id decimal, decimal number, badge number, badge no",
  facility = "facility code, fc, site code",
  card = "card number, card no, card nr, card code, cn",
  wiegand = "wiegand 26, wg 26",
  kit = [[kit name, kit number, kit no, kit id, assembly, parent, parent item, parent part,
    parent item code, bom, baugruppe]],
  part = [[part number, part no, part nr, pn, part name, part id, component, component number,
    child item, child item code, material, material number, article, article number, article no,
    sku, item code, teil, teilenummer, artikel, artikelnummer, artikel nr, manufacturer part number,
    mpn]],
  quantity = [[qty, qnty, quantities, quantity per, qty per, quantity per kit, qty per kit,
    component quantity, pcs, pieces, menge, anzahl, stück, stückzahl, count, amount]],
  name = "full name, holder, card holder, employee, employee name, owner",
}

---As a row is keyed: lower case, with "_" for spaces.
---@param title string
---@return string
function titles.name(title)
  return (title:lower():gsub("\u{A0}", " "):gsub("%s+", "_"))
end

---@param title string
---@return string
function titles.uncommented(title)
  return title:match "^//%s*(.*)" or title
end

---The same for "Part No.", "part_no" and "PartNo (old)".
---@param title string
---@return string
function titles.key(title)
  local key = unicode.compose(title):lower():gsub("\u{A0}", ""):gsub("[(%[][^(%[]*$", "")
  return (key:gsub("[%s%p]", ""))
end

---The keys of the titles that stand for a column, the best first.
---@param name string
---@param more string? Further titles, with commas between them.
---@return string[]
function titles.keys_for(name, more)
  local keys = {}
  for title in ("%s,%s,%s"):format(name, USUAL[name] or "", more or ""):gmatch "[^,]+" do
    local key = titles.key(title)
    if key ~= "" then keys[#keys + 1] = key end
  end
  return keys
end

---Whether a cell looks like a tag's id, a badge's number or a GTIN, as no title does.
---@param cell string
---@return boolean
function titles.looks_like_id(cell)
  if #cell >= 7 and not cell:find "%D" then return true end
  local lower = cell:lower()
  local digits = lower:gsub("^0x", ""):gsub("[ :]", "")
  -- With dashes only between bytes, since a date has them too.
  if not (digits .. "-"):gsub("%x%x%-", ""):find "." then digits = digits:gsub("-", "") end
  return #digits >= 8 and not digits:find "%X" or lower:find "^urn:epc:" ~= nil
end

return titles
