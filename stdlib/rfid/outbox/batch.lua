---Internal. Makes one HTTP request's body and Idempotency-Key of several messages.
local uuid = require "rfid.internal.plant.uuid"

local batch = {}

local MAX_BYTES = 1 << 20
local ODD_FACTOR = 0x9E3779B97F4A7C15

---How many of the first rows go into one request. The first always does.
---@param rows rfid.OutboxRow[]
---@param most integer
---@param last_id number No row after this one is taken.
---@return integer
function batch.count(rows, most, last_id)
  local count, bytes = 1, #"[]" + #rows[1].body
  for index = 2, math.min(#rows, most) do
    bytes = bytes + #"," + #rows[index].body
    if bytes > MAX_BYTES or rows[index].id > last_id then break end
    count = index
  end
  return count
end

---@param sum integer
---@param digits string Sixteen, in hex.
---@return integer
local function mix(sum, digits)
  sum = (sum ~ tonumber(digits, 16)) * ODD_FACTOR
  return sum ~ sum >> 32
end

---The key is a UUID made of the messages' ids, so it is the same exactly when they and their order
---are. The ids are random, so a simple mix is enough.
---@param rows rfid.OutboxRow[]
---@param count integer
---@return string body, string key
function batch.join(rows, count)
  local bodies, high, low = {}, 0, 0
  for index = 1, count do
    local digits = rows[index].message_id:gsub("-", "")
    high, low = mix(high, digits:sub(1, 16)), mix(low, digits:sub(17))
    bodies[index] = rows[index].body
  end
  return "[" .. table.concat(bodies, ",") .. "]", uuid(high, low)
end

return batch
