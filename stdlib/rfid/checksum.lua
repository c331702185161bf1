---The checksums that devices commonly use: XOR, sum, LRC and CRCs.
local internal = require "rfid.internal.base.checksum"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local checksum = {}

local KIND = tables.merge(internal.KIND, { required = true })
local BYTES = validate.string { required = true }
local ORDER = validate.choice { "big", "little" }

---@param kind string|rfid.ChecksumParameters A name such as "xor", "modbus" or "crc-32".
---@param data string
---@return integer
function checksum.of(kind, data)
  local parameters = validate.value(kind, KIND, "checksum.of: the kind")
  return internal.of(parameters, validate.value(data, BYTES, "checksum.of: the data"))
end

---The checksum as it is sent.
---@param kind string|rfid.ChecksumParameters
---@param data string
---@param order "big"|"little"|nil By default, "little" for a reflected CRC, and otherwise "big".
---@return string
function checksum.bytes(kind, data, order)
  local parameters = validate.value(kind, KIND, "checksum.bytes: the kind")
  validate.value(data, BYTES, "checksum.bytes: the data")
  validate.value(order, ORDER, "checksum.bytes: the order")
  return internal.packed(parameters, data, order or internal.usual_order(parameters))
end

return checksum
