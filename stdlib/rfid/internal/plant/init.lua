---Internal. Decides whether the plant's systems (HTTP, MQTT, Modbus) may be contacted. In a
---simulated run, it logs what would have been sent to them, and keeps that for tests.
local log = require "rfid.internal.base.log"
local mode = require "rfid.internal.base.mode"
local tables = require "rfid.internal.base.tables"

local plant = {
  ---Set by `run --real-plant`.
  wanted = false,
  ---From `test.answer_http`.
  ---@type table|function|nil
  http_answer = nil,
  ---From `test.receiver`, by the outbox's name.
  ---@type table<string, "up"|"down"|"refusing">
  receivers = {},
  MAX_KEPT = 100000,
}

---@type table<string, table[]>
local kept = {}

---Whether the plant may be reached.
---@return boolean
function plant.is_real()
  return mode.name == "run" or mode.name == "sim" and plant.wanted
end

---What would have been sent by one protocol during a test, oldest first. A list longer than
---MAX_KEPT means that later items were not kept.
---@param kind string
---@return table[]
function plant.kept(kind)
  kept[kind] = kept[kind] or {}
  return kept[kind]
end

---Logs what would have been sent, and keeps a copy for a test.
---@param kind "http"|"mqtt"|"outbox"|"modbus"|"stream"
---@param what table Without credentials or cycles.
---@param unlogged table? More fields, for the test alone.
function plant.withheld(kind, what, unlogged)
  log.info(kind .. ": simulated, not sent", what)
  local list = plant.kept(kind)
  if mode.name == "test" and #list <= plant.MAX_KEPT then
    table.insert(list, tables.deep_copy(tables.merge(what, unlogged)))
  end
end

return plant
