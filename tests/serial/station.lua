-- Runs in the guest. Writes all 256 byte values to each tag that arrives, in pieces that any tag
-- has room for.
local rfid = require "rfid"

local PIECE_BYTES = 64

local reader = rfid.reader("r", arg[1])

reader:on("arrive", function(tag)
  local read_back = ""
  for first = 0, 255, PIECE_BYTES do
    local piece = ""
    for byte = first, first + PIECE_BYTES - 1 do
      piece = piece .. string.char(byte)
    end
    assert(reader:write(tag, { data = piece }))
    read_back = read_back .. assert(reader:read(tag, { length = PIECE_BYTES }))
  end
  print("read back " .. rfid.hex(read_back))
end)
