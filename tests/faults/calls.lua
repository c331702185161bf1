-- Watches each call that the script makes on a reader, and changes none.
local Device = require "rfid.internal.device.device"
local rfid = require "rfid"
local story = require "story"
local reader_class = require "rfid.reader.methods"
local text = require "rfid.internal.base.text"

local calls = {}

local NEVER_WAIT = { on = true, stats = true }
-- A script may go on calling in the calm, and each of those calls takes a moment.
local MOMENT_SECONDS = 1
local open, being_made = {}, nil

local function describe(call)
  local subject = call.arguments[1]
  if type(subject) == "table" then subject = subject.id end
  return ("%s(%s)"):format(call.method, subject or "")
end

local function watch_method(name, method, tell)
  return function(reader, ...)
    local call = { reader = reader, method = name, arguments = { ... }, made = rfid.uptime() }
    open[call] = true
    local _ <close> = setmetatable({}, { -- also when the caller is cancelled
      __close = function()
        call.over = true
      end,
    })
    being_made = call
    local result, err = method(reader, ...)
    being_made = nil
    -- An empty inventory comes with the error of a read point that has failed.
    local is_doubt = name == "inventory" and result and not result[1] and not call.err
    local is_passed_on = name == "hold" and not call.err -- it passes on what its function gave
    if call.ran and err ~= call.err and not (is_doubt or is_passed_on) then
      story.fail("%s gave the script another result than it had", describe(call))
    end
    if not call.ran then tell("refused", call) end
    return result, err
  end
end

-- An operation outlives a caller that is cancelled, so it is judged where it runs.
local function watch_operation(call, run, tell)
  return function()
    local operation = { method = call.method, arguments = call.arguments, made = call.made }
    open[operation] = true
    local is_routine = call.method == "inventory" -- a station makes dozens a second
    if not is_routine then story.tell("%s begins", describe(call)) end
    tell("began", call)
    call.result, call.err = run()
    call.ran, operation.over = true, true
    if call.err or not is_routine then
      local outcome = call.err and call.err.code .. ", " .. call.err or "good"
      story.tell("%s ends: %s", describe(call), outcome)
    end
    tell("ended", call)
    return call.result, call.err
  end
end

-- Each judge may have the methods `began`, `ended` and `refused`, which get the call.
function calls.watch(judges)
  local function tell(moment, call)
    for _, judge in ipairs(judges) do
      if judge[moment] then judge[moment](judge, call) end
    end
  end
  for _, name in ipairs(text.sorted_keys(reader_class.methods)) do
    if not NEVER_WAIT[name] then
      reader_class.methods[name] = watch_method(name, reader_class.methods[name], tell)
    end
  end
  local plain_call = Device.call
  function Device:call(name, run, timeout)
    local call = being_made
    being_made = nil
    local is_its_own = call and not call.over and call.method ~= "can" and call.method ~= "present"
    return plain_call(self, name, is_its_own and watch_operation(call, run, tell) or run, timeout)
  end
end

function calls.unsettled()
  for call in pairs(open) do
    if call.over then open[call] = nil end
    if not call.over and rfid.uptime() - call.made > MOMENT_SECONDS then
      return describe(call) .. " has not returned"
    end
  end
end

return calls
