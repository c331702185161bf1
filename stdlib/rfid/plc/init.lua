---Offers a reader to a PLC, as Modbus registers: which tag is here, and a mailbox for commands.
local Mailbox = require "rfid.plc.mailbox"
local modbus = require "rfid.modbus"
local registers = require "rfid.plc.registers"
local rfid = require "rfid"
local station = require "rfid.station"

local plc = {}

---@class rfid.PlcOptions
---@field name string? The server's. By default the reader's, and "_plc".
---@field allow string[]? The IP addresses and networks that may connect.
---@field point string? The read point. By default, all.
---@field ignore rfid.Filter? Tags that are not counted or shown.
---@field password string? For reading and writing.
---@field kit rfid.KitStation? The station that the command "check" starts.

local OPTIONS = {
  name = "string",
  allow = "any",
  point = "string",
  ignore = "any",
  password = "password",
  kit = "table",
}

---@param server rfid.ModbusServer
---@param reader rfid.Reader
---@param options rfid.PlcOptions
local function show_field(server, reader, options)
  local seen = { point = options.point, ignore = options.ignore }
  station.new(server.name, reader, seen):run(function(self)
    local field, now = self:field(), rfid.uptime()
    local words = registers.of_field(math.floor(now), field.trusted and field.tags or nil)
    server:set("input_registers", registers.FIELD_AT, words)
    return 1 - now % 1
  end)
end

---@param reader rfid.Reader
---@param address string|integer `HOST:PORT`, or a port alone for this computer only.
---@param options rfid.PlcOptions?
---@return rfid.ModbusServer server Its other registers and its coils are the script's.
function plc.offer(reader, address, options)
  station.argument("plc.offer: the reader", reader, { "reader", required = true })
  options = station.options("plc.offer", options, OPTIONS)
  if options.kit and type(options.kit.cancel) ~= "function" then
    station.fail "plc.offer: kit must be what kit.station returns"
  end
  local name = options.name or reader.name .. "_plc"
  local server = modbus.serve(name, address, { allow = options.allow })
  Mailbox.open({ name = name, reader = reader, options = options }, server)
  show_field(server, reader, options)
  return server
end

return plc
