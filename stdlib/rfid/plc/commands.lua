---Internal. What a PLC can ask for. Each command returns its result's name, and any data.
local registers = require "rfid.plc.registers"
local rfid = require "rfid"
local station = require "rfid.station"

local commands = {}

local READ, WRITE, CHECK, IDENTIFY = 1, 2, 3, 4
-- As Gen2 numbers them. Bank 0 has the passwords.
local BANKS = { "epc", "tid", "user" }

---@class rfid.PlcTarget
---@field name string
---@field reader rfid.Reader
---@field options rfid.PlcOptions

---@param target rfid.PlcTarget
---@param why string
---@return "bad_request"
local function refuse(target, why)
  rfid.log.warn(("%s: a bad request: %s"):format(target.name, why))
  return "bad_request"
end

---@param target rfid.PlcTarget
---@param request rfid.PlcRequest
---@return table
local function access_of(target, request)
  local options = target.options
  local bank, offset = BANKS[request.bank], request.offset
  return { bank = bank, offset = offset, point = options.point, password = options.password }
end

---@type table<integer, fun(target: rfid.PlcTarget, request: rfid.PlcRequest): string, string?>
local RUN = {}

RUN[READ] = function(target, request)
  local access = access_of(target, request)
  if not access.bank then return refuse(target, "the bank must be 1, 2 or 3") end
  access.length = request.length
  local data, err = target.reader:read(request.tag, access)
  return data and "ok" or err.code, data
end

RUN[WRITE] = function(target, request)
  local access = access_of(target, request)
  if access.bank ~= "user" then return refuse(target, "only bank 3 can be written") end
  access.data = request.data
  local written, err = target.reader:write(request.tag, access)
  return written and "ok" or err.code
end

RUN[CHECK] = function(target, request)
  local kit = target.options.kit
  if not kit then return "unsupported" end
  local verdict = kit:check(request.length > 0 and request.data or nil)
  return verdict.pass and "ok" or "kit_failed", verdict.reason
end

RUN[IDENTIFY] = function(target, request)
  local tag = { id = request.tag.id, point = target.options.point }
  local tid, err = station.identify(target.reader, tag)
  if tid then return "ok", rfid.unhex(tid) end
  return err and err.code or "unsupported"
end

---Whether the write that brought it had all the data that it needs.
---@param request rfid.PlcRequest
---@return boolean
function commands.is_whole(request)
  local has_data = request.command == WRITE or request.command == CHECK
  return not has_data
    or #request.data == request.length
    or request.length > registers.MAX_DATA_BYTES
end

---@param request rfid.PlcRequest
---@return string?
local function mistake_in(request)
  local command, length = request.command, request.length
  if not RUN[command] then return ("there is no command %d"):format(command) end
  if command ~= CHECK and not request.tag then
    return "the id must have 1 to 64 bytes, and the TID at most 32"
  end
  if length > registers.MAX_DATA_BYTES or length == 0 and (command == READ or command == WRITE) then
    return ("the length must be 1 to %d, not %d"):format(registers.MAX_DATA_BYTES, length)
  end
end

---@param target rfid.PlcTarget
---@param request rfid.PlcRequest
---@return integer result, string data
function commands.run(target, request)
  local mistake = mistake_in(request)
  if mistake then return registers.RESULTS[refuse(target, mistake)], "" end
  -- A call raises for what its family does not have, such as a Hitag's TID bank.
  local ran, result, data = pcall(RUN[request.command], target, request)
  if not ran then result = refuse(target, tostring(result)) end
  return registers.RESULTS[result] or registers.RESULTS.failed, data or ""
end

return commands
