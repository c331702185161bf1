---Internal. What a broker's reason codes mean.
local reasons = { TOO_LARGE = 0x95, BAD_PAYLOAD = 0x99 }

local CREDENTIALS = "check the user name, the password and the broker's access list"
local KNOWN = {
  -- MQTT 3.1.1, on connecting
  [1] = { "it does not speak this version of MQTT", hint = "check the option protocol" },
  [2] = { "it refuses the client id" },
  [3] = { "it is not available" },
  [4] = { "wrong user name or password", code = "denied" },
  [5] = { "not authorized", code = "denied", hint = CREDENTIALS },
  -- MQTT 5
  [0x84] = { "it does not speak MQTT 5", hint = 'set protocol = "3.1.1"' },
  [0x85] = { "it refuses the client id" },
  [0x86] = { "wrong user name or password", code = "denied" },
  [0x87] = { "not authorized", code = "denied", hint = CREDENTIALS },
  [0x88] = { "it is not available" },
  [0x89] = { "it is busy", code = "busy" },
  [0x8A] = { "this client is banned", code = "denied" },
  [0x8B] = { "it is shutting down" },
  [0x8D] = { "it has heard nothing for too long" },
  [0x8E] = { "another client has the same id", hint = "give each its own client_id and status" },
  [0x8F] = { "it refuses the filter" },
  [0x90] = { "it refuses the topic" },
  [0x95] = { "the message is too large for it", code = "range" },
  [0x96] = { "too many messages in too short a time", code = "busy" },
  [0x97] = { "a quota is used up", code = "busy" },
  [0x99] = { "it refuses the message's format" },
  [0x9A] = { "it retains no messages", code = "unsupported" },
  [0x9B] = { "it does not offer QoS 1", code = "unsupported" },
}

---@param number integer
---@return string cause, rfid.ErrorCode
function reasons.explain(number)
  local known = KNOWN[number] or { "no cause given" }
  local hint = known.hint and "; " .. known.hint or ""
  return ("%s (reason code 0x%02X%s)"):format(known[1], number, hint), known.code or "failed"
end

return reasons
