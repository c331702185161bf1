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

-- Touches the button with this label where a finger would, and fails if it is covered or small.
function Browser:touch(label)
  local search = [[(() => {
    for (const button of document.querySelectorAll("button:enabled, a")) {
      const { x, y, width, height } = button.getBoundingClientRect();
      const point = { x: x + width / 2, y: y + height / 2, size: Math.min(width, height) };
      const isOnTop = document.elementFromPoint(point.x, point.y) === button;
      if (button.textContent === %q && isOnTop) return { ...point, name: button.nodeName };
    }
  })()]]
  local point
  harness.wait_for(function()
    uv.sleep(20)
    point = self:evaluate(search:format(label))
    return point
  end, function()
    return ("the button %q in %q"):format(label, self:evaluate "document.body.innerText")
  end)
  assert(point.name ~= "BUTTON" or point.size >= 72, label .. " is too small for a glove")
  -- A second apart, so that none is taken for the bounce of the last.
  self.touched_at = math.max(os.time(), (self.touched_at or 0) + 1)
  for _, kind in ipairs { "mousePressed", "mouseReleased" } do
    local event = { type = kind, x = point.x, y = point.y, button = "left", clickCount = 1 }
    event.timestamp = self.touched_at
    self:call("Input.dispatchMouseEvent", event)
  end
end

-- Types as a scanner does, with 5 ms between keys. A line end is Enter, and GS is Ctrl-].
function Browser:type(text)
  self.typed_at = math.max(os.time(), (self.typed_at or 0) + 1)
  for character in text:gmatch(utf8.charpattern) do
    self.typed_at = self.typed_at + 0.005
    local event = { type = "keyDown", key = character, text = character, timestamp = self.typed_at }
    if character == "\n" then
      event.key, event.text = "Enter", "\r"
    elseif character == "\x1D" then
      event.key, event.text, event.modifiers = "]", nil, 2
    end
    self:call("Input.dispatchKeyEvent", event)
  end
end

-- Saves a picture, if TAGLOOM_SCREENSHOTS names a folder.
function Browser:screenshot(name)
  local folder = os.getenv "TAGLOOM_SCREENSHOTS"
  if not folder then return end
  local pipe <close> = io.popen(("base64 -d >%q"):format(folder .. "/" .. name .. ".png"), "w")
  pipe:write(self:call("Page.captureScreenshot").data)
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
