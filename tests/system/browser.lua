-- Drives headless Chromium through its DevTools protocol, over a pair of pipes.
local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local Browser = {}
Browser.__index = Browser

function Browser:call(method, parameters)
  self.last_id = self.last_id + 1
  local id = self.last_id
  local message = { id = id, method = method, params = parameters, sessionId = self.session }
  self.commands:write(json.encode(message) .. "\0")
  harness.wait_for(function()
    return self.replies[id] or self.process.status
  end)
  local reply = assert(self.replies[id], "Chromium has ended")
  return reply.result or error(reply.error.message)
end

function Browser:evaluate(expression)
  local request = { expression = expression, returnByValue = true }
  return self:call("Runtime.evaluate", request).result.value
end

-- Waits until an element's visible text has `plain` in it, and returns that text.
function Browser:shows(selector, plain)
  local text
  harness.wait_for(function()
    uv.sleep(20)
    text = self:evaluate(("document.querySelector(%q)?.innerText ?? ''"):format(selector)) or ""
    return text:find(plain, 1, true)
  end, function()
    return ("%q in %q"):format(plain, text)
  end)
  return text
end

function Browser:resize(width, height)
  local size = { width = width, height = height, deviceScaleFactor = 1, mobile = width < 600 }
  self:call("Emulation.setDeviceMetricsOverride", size)
end

function Browser:receive(message)
  if message.id then self.replies[message.id] = message end
  if message.method == "Network.requestWillBeSent" then
    table.insert(self.requests, message.params.request.url)
  end
end

return function(url)
  local self = { commands = uv.new_pipe(), replies = {}, requests = {}, last_id = 0 }
  local answers, pending, process = uv.new_pipe(), "", harness.new_process()
  setmetatable(self, Browser).process, process.open_pipes = process, 0
  process.handle = assert(uv.spawn("chromium", {
    args = {
      "--headless",
      "--no-sandbox", -- which root cannot have
      "--disable-gpu",
      "--disable-dev-shm-usage",
      "--disable-background-networking",
      "--disable-component-update",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      "--remote-debugging-pipe",
      "--user-data-dir=" .. harness.path "chromium",
    },
    stdio = { nil, nil, nil, self.commands, answers },
  }, function(code)
    process.status = code
    for _, handle in ipairs { process.handle, self.commands, answers } do
      handle:close()
    end
  end))
  answers:read_start(function(_, bytes)
    pending = (pending .. (bytes or "")):gsub("^.*\0", function(whole)
      for message in whole:gmatch "[^\0]+" do
        self:receive((json.decode(message)))
      end
      return ""
    end)
  end)
  local target = self:call("Target.createTarget", { url = "about:blank" }).targetId
  self.session = self:call("Target.attachToTarget", { targetId = target, flatten = true }).sessionId
  self:call "Network.enable"
  self:call("Page.navigate", { url = url })
  return self
end
