---Internal. What is behind each reader or device object, out of the script's sight.
---@type table<rfid.Reader, {device: rfid.Device, options: table}>
return setmetatable({}, { __mode = "k" })
