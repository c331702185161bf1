---Internal. Makes the error values that calls return.
local text = require "rfid.core.text"

local errors = {}

---A failure in the world. It prints as a sentence.
---@class rfid.Error
---@field code rfid.ErrorCode
---@field message string The sentence: the reader's name, the cause and what to try.
---@field reader string?
---@field native integer? The device's own result code.
---@field native_name string? That code's name in the manual.
---@field tags string[]? The ids of other tags that were, or may have been, changed.
---@field is_joined boolean? The tag of a hold with `alone` has another beside it.
---@field line integer? Of a broken list, or of broken JSON.
---@field column integer? Of broken JSON.
---@field sent boolean? Whether an HTTP server may have got the request.
---@field status integer? Of an HTTP reply, or of a program.
---@field signal integer? The one that killed a program.
---@field output string? What a program wrote.
---@field error_output string?
---@field fault rfid.PrinterFault? What keeps a printer from printing.
---@field blank boolean? A record's memory was never written.

---@alias rfid.ErrorCode
---| "no_tag" | "wrong_tag" | "many_tags" | "locked" | "denied" | "range" | "weak"
---| "verify_failed" | "uncertain" | "timeout" | "offline" | "busy" | "unsupported"
---| "protocol" | "failed"

local Error = {
  __name = "rfid.Error",
  __tostring = function(self)
    return self.message
  end,
  __concat = text.concat,
}

---@param reader string? The reader's name.
---@param code rfid.ErrorCode
---@param cause string
---@param origin table? An error whose `native`, `native_name` and `tags` carry over.
---@return rfid.Error
function errors.new(reader, code, cause, origin)
  return setmetatable({
    code = code,
    message = reader and reader .. ": " .. cause or cause,
    reader = reader,
    native = origin and origin.native,
    native_name = origin and origin.native_name,
    tags = origin and origin.tags,
  }, Error)
end

---@param value any
---@return boolean
function errors.is_error(value)
  return getmetatable(value) == Error
end

---The message without the reader's name, to quote inside another.
---@param err rfid.Error
---@return string
function errors.cause(err)
  return err.reader and err.message:sub(#err.reader + 3) or err.message
end

---Whether the command may have been carried out although no answer came.
---@param err rfid.Error
---@return boolean
function errors.is_unanswered(err)
  return err.code == "timeout" or err.code == "offline"
end

local REFUSALS = {
  locked = true,
  denied = true,
  range = true,
  unsupported = true,
  busy = true,
  many_tags = true,
  wrong_tag = true,
}

---Whether the reader or the tag said no, so that looking at the tag would add nothing.
---@param err rfid.Error
---@return boolean
function errors.is_refusal(err)
  return REFUSALS[err.code] == true
end

return errors
