-- Internal. The result codes that the simulated SIMATIC reader gives.

local refusal = require "rfid.sim.core.refusal"

local CODES = {
  PRESENCE_ERROR = 18,
  ADDRESS_ERROR = 19,
  TAG_LOCKED = 26,
  TOO_MANY_TAGS = 34,
  ANTENNA = 67,
  INVALID_READER_STATUS = 70,
  COMMAND_NOT_SUPPORTED = 97,
  PARAMETER_INVALID_VALUE = 100,
  WRONG_PASSWORD = 146,
  TAG_INSUFFICIENT_POWER = 149,
  NO_TAG = 161,
  MORE_THAN_ONE_TAG_IN_FIELD = 167,
  TAGFIELD_NOT_FOUND = 193,
  MISCELLANEOUS = 202,
  COMMAND_ABORTED = 206,
  PARAMETER_MISSING = 225,
  PARAMETER_INVALID_FORMAT = 226,
  PARAMETER_NOT_SUPPORTED = 228,
  WRONG_MESSAGE_FORMAT = 229,
  KILL_COMMAND_FAILED = 235,
  UNKNOWN_READ_POINT = 4007, -- RF69xR only; the number is the reader's, the name is ours
}

local NAMES = {}
for name, code in pairs(CODES) do
  NAMES[code] = "ERROR_" .. name
end

local results = { CODES = CODES, NAMES = NAMES }

---Ends the running command with a negative reply.
---@param name string a key of `results.CODES`
---@param cause string a format
function results.refuse(name, cause, ...)
  refusal.raise(CODES[name], cause:format(...))
end

return results
