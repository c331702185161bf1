---Internal. All that a driver sees of the runtime. Each kind of device adds its link, and a way to
---send on it.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local text = require "rfid.internal.base.text"

---@class rfid.DeviceSession
---@field name string
---@field options table
---@field sim any The stand-in, if one answers.
---@field silences integer Commands in a row that got no reply.
---@field accepts boolean? `open` waits for the device to connect to us, so it needs no delay.
---@field open fun(self): true?, string? Waits until the link has opened, or failed to.
---@field is_open fun(self): true?, string?
---@field drop fun(self, reason: string) Ends the connection.
---@field remember fun(self, key: string, apply: function) See `rfid.Settings`.
---@field apply fun(self, what: string, fn: function, ...): any See `rfid.Settings`.
---@field private warned table<string, string>
local Session = {}
Session.__index = Session

---@generic T
---@param class T
---@param name string
---@return T
function Session.new(class, name)
  return setmetatable({ name = name, silences = 0, warned = {} }, class)
end

---@param code rfid.ErrorCode
---@param format string
---@param ... any
---@return nil, rfid.Error
function Session:fail(code, format, ...)
  return nil, errors.new(self.name, code, format:format(...))
end

---Logs a lasting condition once, until its message changes or is nil.
---@param topic string
---@param message string?
---@return boolean logged
function Session:warn_once(topic, message)
  local is_news = message ~= nil and self.warned[topic] ~= message
  if is_news then log.warn(self.name .. ": " .. message) end
  self.warned[topic] = message
  return is_news
end

---The lasting conditions that have been logged and not withdrawn.
---@return string[]
function Session:warnings()
  local messages = {}
  for index, topic in ipairs(text.sorted_keys(self.warned)) do
    messages[index] = self.warned[topic]
  end
  return messages
end

---Takes the result of a setting that `apply` does not send. A refusal is logged, and the device
---stays online. No answer ends the connection, so that the setting is applied again on the next.
---@param what string
---@param result any
---@param err rfid.Error?
---@return boolean applied
function Session:applied(what, result, err)
  if not result and errors.is_unanswered(err) then
    self:drop(errors.cause(err))
  else
    self:warn_once(what, err and ("cannot set %s: %s"):format(what, errors.cause(err)))
  end
  return result ~= nil
end

return Session
