---Internal. The first argument of a family's functions: all that they see of the runtime. They may
---keep their own fields in it.
local Link = require "rfid.internal.lua_family.link"
local framing = require "rfid.internal.stream.framing"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

local DEFAULT_REPLY_SECONDS = 2

local BYTES = validate.kind({ required = true, secret = true }, "1 byte to 1 MiB", function(value)
  local fits = type(value) == "string" and #value >= 1 and #value <= framing.MAX_MESSAGE_BYTES
  return fits and value or nil
end)
local ASK = {
  timeout = validate.seconds { min = 0.001, max = 60 },
  take = validate.kind(nil, "a function", validate.FUNCTION.convert),
  secret = validate.boolean(),
}
local SECONDS = validate.seconds { max = 60, required = true }
local TEXT = validate.string { required = true }
-- stylua: ignore
local CODE = validate.choice {
  "no_tag", "wrong_tag", "many_tags", "locked", "denied", "range", "weak", "uncertain", "timeout",
  "busy", "unsupported", "protocol", "failed", required = true,
}

---@param driver rfid.LuaDriver
---@return table
return function(driver)
  local session, link = driver.session, driver.link
  local handle = { name = session.name, options = session.options, MORE = Link.MORE }

  local function check_turn(self, method)
    if self ~= handle then validate.fail("write reader:%s(...), with a colon", method) end
    if coroutine.running() ~= driver.thread then
      validate.fail("%s cannot be used in message or take, nor in another task", method)
    end
    if task.uptime() > driver.deadline then validate.fail "stopped, as this call does not end" end
  end

  function handle:send(bytes)
    check_turn(self, "send")
    return link:send(validate.value(bytes, BYTES, "send: the data"), driver.has_secret)
  end

  function handle:ask(bytes, options)
    check_turn(self, "ask")
    validate.value(bytes, BYTES, "ask: the data")
    options = validate.options(options, ASK, "ask")
    local mistake
    local result, err = link:ask(bytes, {
      timeout = session.options.reply_timeout or options.timeout or DEFAULT_REPLY_SECONDS,
      secret = options.secret or driver.has_secret,
      take = function(data)
        if not options.take then return data end
        local ran, taken = driver.protected(options.take, data)
        mistake = not ran and taken
        return taken
      end,
    })
    if mistake then error(mistake, 0) end
    return result, err
  end

  function handle:sleep(seconds)
    check_turn(self, "sleep")
    task.sleep(validate.value(seconds, SECONDS, "sleep: the time"))
  end

  function handle.fail(_, code, message)
    validate.value(code, CODE, "fail: the code")
    return session:fail(code, "%s", validate.value(message, TEXT, "fail: the message"))
  end

  function handle.warn(_, topic, message)
    validate.value(topic, TEXT, "warn: the topic")
    session:warn_once(
      "family " .. topic,
      message and validate.value(message, TEXT, "warn: the text")
    )
  end

  return handle
end
