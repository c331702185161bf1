-- What a release records in its traces, and what later ones play against them.
local rfid = require "rfid"

local dock = rfid.reader("dock", arg[1])
if dock.sim then dock.sim:place(dock.sim:make_id(1)) end

local tag = assert(dock:inventory())[1]
assert(dock:write(tag, { data = "LOT-0042" }))
print(tag.id, (assert(dock:read(tag, { length = 8 }))))
