---Internal. Finds the use of well-known modules whose calls block, and so hold up every reader.
local ADVICE = 'calls of the module "%s" can block, and every reader and output then waits (use %s)'

local HTTP = "rfid.http"
local NETWORK = "rfid.http, rfid.mqtt, rfid.modbus, rfid.sleep, or a program through rfid.execute"
local DATABASE = "rfid.store, or the database's own client through rfid.execute"
local SYSTEM = "rfid.sleep to wait, and rfid.execute to run a program"
local SERIAL = "rfid.reader for a reader, or a program such as socat through io.popen"

---What to use instead, by module. An entry also covers the modules below it. `false` is harmless.
local INSTEAD = {
  socket = NETWORK,
  ["socket.http"] = HTTP,
  ["socket.ftp"] = "curl through rfid.execute",
  ["socket.smtp"] = "curl or sendmail through rfid.execute",
  ["socket.url"] = false,
  ["socket.headers"] = false,
  ssl = NETWORK,
  ["ssl.https"] = HTTP,
  ["http.request"] = HTTP,
  ["http.client"] = HTTP,
  requests = HTTP,
  cURL = HTTP,
  curl = HTTP,
  lcurl = HTTP,
  copas = "rfid.spawn, with " .. NETWORK,
  cqueues = "rfid.spawn, with " .. NETWORK,
  luv = "rfid.spawn, with " .. NETWORK,
  mosquitto = "rfid.mqtt",
  mqtt = "rfid.mqtt",
  libmodbus = "rfid.modbus",
  luasql = DATABASE,
  DBI = DATABASE,
  pgmoon = DATABASE,
  redis = DATABASE,
  lsqlite3 = DATABASE,
  posix = SYSTEM,
  system = SYSTEM,
  luars232 = SERIAL,
  periphery = SERIAL,
}

---@param module string An installed one that the script requires.
---@return string? warning
return function(module)
  local name = module
  while name and INSTEAD[name] == nil do
    name = name:match "^(.*)%."
  end
  return name and INSTEAD[name] and ADVICE:format(module, INSTEAD[name]) or nil
end
