---Internal. The ways in which people write a tag's id.
local text = require "rfid.internal.base.text"

local id_forms = { MAX_BYTES = 64 }

local ISO_BIT, HAZARD_BIT = 0x0100, 0x0001
local LEAST_WORDS_WITH_PC = 3

---Most programs never need it.
---@return table
local function codec()
  return require "rfid.internal.base.epc"
end

---@param written string
---@return string
function id_forms.without_0x(written)
  return written:match "^%s*0[xX](%x.*)$" or written
end

---@param written string
---@return boolean
function id_forms.is_uri(written)
  return written:find "^[Uu][Rr][Nn]:" ~= nil
end

---Takes hex, perhaps with 0x in front, or a tag URI.
---@param written string
---@return string? id It may be empty.
---@return string? problem What is wrong with a URI.
function id_forms.parse(written)
  local bytes = text.unhex(written) or text.unhex(id_forms.without_0x(written))
  if bytes then return #bytes <= id_forms.MAX_BYTES and text.hex(bytes) or nil end
  if not id_forms.is_uri(written) then return nil end
  return codec().encode_uri(written)
end

---Many tools show a tag's PC word in front of its id. That word counts the words after it, but so
---may the first word of a real id.
---@param id string
---@return string? meant The rest, if the first word could be a PC.
---@return "possible"|"likely"|"certain"|nil
function id_forms.without_pc(id)
  local words = #id % 4 == 0 and #id // 4 or 0
  local pc = words >= LEAST_WORDS_WITH_PC and tonumber(id:sub(1, 4), 16)
  if not pc or pc >> 11 ~= words - 1 then return nil end
  -- The low byte is an ISO identifier's AFI, which can be anything. GS1 uses one bit of it.
  local is_iso = pc & ISO_BIT ~= 0
  if not is_iso and pc & 0xFF & ~HAZARD_BIT ~= 0 then return nil end
  local whole, _, is_padded = codec().decode(id)
  if whole and not is_padded then return nil end
  local meant = id:sub(5)
  return meant, is_iso and "possible" or codec().decode(meant) and "certain" or "likely"
end

---@param id string
---@return string
function id_forms.pc_in_front(id)
  return ("seems to have the PC word %s in front: the id is probably %s"):format(
    id:sub(1, 4),
    id:sub(5)
  )
end

return id_forms
