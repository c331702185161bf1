-- Internal. How strength follows distance, and what a tag can do at a strength. The figures are
-- chosen, and hold at a reader's power-up power.

local DBM_AT_ONE_METRE = -50
local STRONGEST_DBM, WEAKEST_DBM = -25, -120
local SPREAD_DB = 8 -- from an even chance to certainty, either way

local log = math.log

local signal = {
  READ_LIMIT_DBM = -78,
  WRITE_LIMIT_DBM = -72,
}

---The signal goes there and back, so it falls by 40 dB for ten times the distance.
---@param square_metres number the square of the distance
---@return number dbm
function signal.at_squared_distance(square_metres)
  local dbm = DBM_AT_ONE_METRE - 20 * log(square_metres, 10)
  return dbm > STRONGEST_DBM and STRONGEST_DBM or dbm < WEAKEST_DBM and WEAKEST_DBM or dbm
end

---@param a rfid.sim.Position
---@param b rfid.sim.Position
---@return number dbm
function signal.between(a, b)
  local x, y, z = a.x - b.x, a.y - b.y, a.z - b.z
  return signal.at_squared_distance(x * x + y * y + z * z)
end

---@param dbm number
---@return number metres at which a tag has that strength
function signal.metres_at(dbm)
  return 10 ^ ((DBM_AT_ONE_METRE - dbm) / 40)
end

---Keeps a strength within what every protocol can report.
---@param dbm number
---@return number
function signal.reportable(dbm)
  return dbm > 0 and 0 or dbm < WEAKEST_DBM and WEAKEST_DBM or dbm
end

---What limits a tag is the power that reaches it, which has made only half of the trip. So 1 dB
---more from the reader makes up for 2 dB of strength, and 6 dB doubles the range.
---@param dbm number the strength at power-up power
---@param gain_db number how far the power is above that
---@param limit_dbm number where the chance is even
---@return number # from 0 to 1
function signal.chance(dbm, gain_db, limit_dbm)
  local margin = (dbm + 2 * gain_db - limit_dbm) / SPREAD_DB
  if margin >= 1 then return 1 end
  if margin <= -1 then return 0 end
  return margin < 0 and (1 + margin) ^ 2 / 2 or 1 - (1 - margin) ^ 2 / 2
end

return signal
