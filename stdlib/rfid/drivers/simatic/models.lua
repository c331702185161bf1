---Internal. What the driver has to know of each SIMATIC model, and cannot ask it.
local models = {}

---@class rfid.SimaticModel
---@field hf boolean? It has no banks, passwords or triggers.
---@field strength "rssi"|"signal"|nil
---@field antennas integer? Of a UHF reader, where all of that name have the same number.

local HF = { hf = true }
local OTHER_UHF = { strength = "signal" }

local BY_PATTERN = {
  { "RF1%d%dC", HF },
  { "RF11%d0R", HF },
  { "RF3%d%dR", HF },
  { "RF610R", { strength = "signal", antennas = 1 } },
  { "RF615R", { strength = "signal", antennas = 2 } },
  { "RF6[58]0R", { strength = "signal", antennas = 4 } },
  { "RF69%dR", { strength = "rssi" } },
}

---@param reader_type any As the reader's status gives it, if it does.
---@return rfid.SimaticModel
function models.named(reader_type)
  for _, row in ipairs(BY_PATTERN) do
    if tostring(reader_type):find(row[1]) then return row[2] end
  end
  return OTHER_UHF
end

return models
