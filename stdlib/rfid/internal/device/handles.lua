---Internal. Maps the device objects that a script holds to their private state.
---@type table<rfid.Reader, {device: rfid.Device, options: table}>
return setmetatable({}, { __mode = "k" })
