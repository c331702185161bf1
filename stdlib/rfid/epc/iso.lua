---Internal. The six-bit identifiers of ISO 17367 and VDA 5500.
local bits = require "rfid.internal.base.epc.bits"

local iso = { PC_BIT = 0x0100 }

local END, FILLER = "100001", "100000"
local MAX_CHARACTERS = 81 -- with the end mark, in 31 words

local CHARACTER_OF =
  { ["011110"] = "\29", ["011111"] = "\30", ["100011"] = "\28", ["100100"] = "\31" }
for character in (" ()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]"):gmatch(".") do
  CHARACTER_OF[bits.of_number(character:byte() & 0x3F, 6)] = character
end
local CODE_OF = {}
for code, character in pairs(CHARACTER_OF) do
  CODE_OF[character] = code
end

---@param hex string
---@return string?, string?
function iso.decode(hex)
  local characters = {}
  for code in bits.of_hex(hex):gmatch("......") do
    if code == END then break end
    characters[#characters + 1] = CHARACTER_OF[code]
    if not CHARACTER_OF[code] then return nil, "it holds a code that is no six-bit character" end
  end
  if #characters == 0 then return nil, "it holds no text" end
  return table.concat(characters)
end

---@param text string
---@return string?, string?
function iso.encode(text)
  if #text < 1 or #text > MAX_CHARACTERS then
    return nil, ("the text must have 1 to %d characters"):format(MAX_CHARACTERS)
  end
  local codes = {}
  for position = 1, #text do
    codes[position] = CODE_OF[text:sub(position, position)]
    if not codes[position] then
      return nil,
        ("character %d is not in the six-bit set, which has no lower case"):format(position)
    end
  end
  return bits.to_hex(table.concat(codes) .. END, FILLER)
end

return iso
