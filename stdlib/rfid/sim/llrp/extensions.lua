-- Internal. Impinj's and Zebra's extensions, for a reader whose capabilities name that maker.

local tables = require "rfid.internal.base.tables"
local wire = require "rfid.sim.llrp.wire"

local pack = string.pack

local IMPINJ, ZEBRA = 25882, 161
local CUSTOM, UNSUPPORTED_MESSAGE = 1023, 109
local ENABLE, ENABLE_RESPONSE = 21, 22
local SEARCH_MODE, IMPINJ_CONTENT, ZEBRA_CONTENT = 23, 50, 708
local SWITCHES = { [51] = "tid", [52] = "phase", [53] = "rssi" }
local IMPINJ_TID, IMPINJ_PHASE, IMPINJ_RSSI, ZEBRA_PHASE = 55, 56, 57, 709
local SWITCH_BYTES, TID_BYTES = 14, 12
local DUAL, FOCUS, DUAL_B_TO_A = 2, 3, 6

local extensions = { MAKERS = { impinj = IMPINJ, zebra = ZEBRA } }

---@alias rfid.sim.llrp.Extras table<"tid"|"phase"|"rssi"|"search_mode", true>

local function impinj_content(data)
  local extras, last = {}, 0
  if #data % SWITCH_BYTES ~= 0 then return nil end
  for position = 1, #data, SWITCH_BYTES do
    local type, length, vendor, subtype, on = (">I2I2I4I4I2"):unpack(data, position)
    local is_sound = type == CUSTOM and length == SWITCH_BYTES and vendor == IMPINJ
    if not (is_sound and SWITCHES[subtype] and subtype > last) then return nil end
    extras[SWITCHES[subtype]], last = on == 1 or nil, subtype
  end
  return extras
end

-- What a custom parameter asks for, or nil if the reader does not know it in that place.
local function asked_by(reader, custom, place)
  local vendor, subtype, data = custom.VendorIdentifier, custom.ParameterSubtype, custom.Data
  if vendor ~= reader.limits.maker then return nil end
  if vendor == ZEBRA and place == "ROReportSpec" and subtype == ZEBRA_CONTENT and #data == 4 then
    return { phase = data:byte() & 0x10 ~= 0 or nil }
  end
  if vendor ~= IMPINJ then return nil end
  if place == "ROReportSpec" then return subtype == IMPINJ_CONTENT and impinj_content(data) end
  return subtype == SEARCH_MODE and #data == 2 and { search_mode = true }
end

local function check(reader, node)
  for _, custom in ipairs(node and node.Custom or {}) do
    local is_enabled = reader.limits.maker ~= IMPINJ or reader.has_extensions
    local asked = is_enabled and asked_by(reader, custom, wire.name_of(node))
    for name in pairs(asked or {}) do
      if tables.index_of(reader.options.refused_extensions, name) then asked = nil end
    end
    if not asked then wire.refuse_parameter(node, "unsupported", "Custom") end
  end
end

---Refuses the request unless the reader takes the custom parameters in these.
---@param reader rfid.sim.llrp.Reader
---@param report? rfid.sim.llrp.Node a ROReportSpec
---@param configurations rfid.sim.llrp.Node[] AntennaConfigurations
function extensions.check(reader, report, configurations)
  check(reader, report)
  for _, node in ipairs(configurations) do
    check(reader, node.C1G2InventoryCommand)
  end
end

---@param reader rfid.sim.llrp.Reader
---@param report rfid.sim.llrp.Node a ROReportSpec that has been checked
---@return rfid.sim.llrp.Extras?
function extensions.content(reader, report)
  return report.Custom[1] and asked_by(reader, report.Custom[1], "ROReportSpec") or nil
end

---The session that tags seem to be in: with both targets none is silent, and with TagFocus all.
---@param tuning rfid.sim.llrp.Tuning
---@return integer
function extensions.session(tuning)
  local session, custom = tuning.C1G2SingulationControl.Session, tuning.Custom[1]
  local mode = custom and (">I2"):unpack(custom.Data)
  if mode == DUAL or mode == DUAL_B_TO_A then return 0 end
  return mode == FOCUS and session == 1 and 2 or session
end

local function parameter(vendor, subtype, data)
  return pack(">I2I2I4I4", CUSTOM, 12 + #data, vendor, subtype) .. data
end

---@param reader rfid.sim.llrp.Reader
---@param extras rfid.sim.llrp.Extras
---@param read rfid.sim.Read
---@param kilohertz integer
---@return string # the custom parameters of its TagReportData
function extensions.describe(reader, extras, read, kilohertz)
  local is_impinj = reader.limits.maker == IMPINJ
  local turns = extras.phase and reader.machine.phase:of(read, kilohertz, is_impinj) / 360
  if not is_impinj then
    return turns and parameter(ZEBRA, ZEBRA_PHASE, pack(">I2", turns * 65536 // 1)) or ""
  end
  local tid = extras.tid and (read.from or read):memory("tid"):sub(1, TID_BYTES) or ""
  local rssi = extras.rssi and pack(">i2", (read.rssi * 100 + 0.5) // 1)
  return (#tid == TID_BYTES and parameter(IMPINJ, IMPINJ_TID, pack(">I2", #tid // 2) .. tid) or "")
    .. (turns and parameter(IMPINJ, IMPINJ_PHASE, pack(">I2", turns * 4096 // 1)) or "")
    .. (rssi and parameter(IMPINJ, IMPINJ_RSSI, rssi) or "")
end

---@type table<string, rfid.sim.llrp.Command>
extensions.commands = {
  CUSTOM_MESSAGE = {
    run = function(reader, request, exchange, id)
      local is_enable = request.Data == pack(">I4BI4", IMPINJ, ENABLE, 0)
      if not (is_enable and reader.limits.maker == IMPINJ) then
        wire.refuse(UNSUPPORTED_MESSAGE, "unsupported message")
      end
      reader.has_extensions = true
      exchange:reply(
        wire.message(CUSTOM, id, pack(">I4B", IMPINJ, ENABLE_RESPONSE) .. wire.SUCCESS)
      )
    end,
  },
}

return extensions
