---Internal. Serves the panels. What lies under `/panel/NAME/` is only for our own page.
local Screen = require "rfid.panel.screen"
local json = require "rfid.json"
local plain = require("rfid.http.routes").plain
local questions = require "rfid.panel.questions"
local read_only = require "tagloom.status.read_only"
local serving = require "rfid.internal.script.serving"
local task = require "rfid.core.task"
local uuid = require "rfid.internal.plant.uuid"

local panels = {}

-- The page takes a longer silence for a lost connection.
local LONGEST_SILENCE_SECONDS = 1
-- A press that was held up for longer is dropped, since the page has long said that it was lost.
local OLDEST_ACTION_SECONDS = 5
local MAX_ACTION_BYTES = 16 << 10
local STATUSES = { gone = 409, invalid = 400, wrong_pin = 403, wait = 429 }

local run = uuid()
---@type table<rfid.Screen, {revision: integer, view: string}>
local encoded = setmetatable({}, { __mode = "k" })

---@param status integer
---@param body string
---@return rfid.ServerReply
local function as_json(status, body)
  return { status = status, headers = { ["content-type"] = "application/json" }, body = body }
end

---Waits for a change, unless the page is behind.
---@param screen rfid.Screen
---@param known string?
---@return rfid.ServerReply
local function state(screen, known)
  if known == run .. screen.revision then screen:await_change(LONGEST_SILENCE_SECONDS) end
  local view = screen:view()
  local latest = encoded[screen]
  if not latest or latest.revision ~= screen.revision then
    latest = { revision = screen.revision }
    latest.view = json.encode(view) -- which may wait
    encoded[screen] = latest
  end
  local format = '{"revision":"%s%d","uptime":%.3f,"view":%s}'
  return as_json(200, format:format(run, latest.revision, task.uptime(), latest.view))
end

---@param screen rfid.Screen
---@param action any
---@return rfid.AnswerRefusal?
local function carry_out(screen, action)
  if type(action) ~= "table" or type(action.uptime) ~= "number" then return "invalid" end
  if math.abs(task.uptime() - action.uptime) > OLDEST_ACTION_SECONDS then return "gone" end
  if action.question then return questions.answer(screen, action) end
  if action.button then return not screen:press(action.button) and "gone" or nil end
  if type(action.scan) ~= "string" then return "invalid" end
  screen:scan(action.scan)
  return nil
end

---@param screen rfid.Screen
---@param body string
---@return rfid.ServerReply
local function act(screen, body)
  local refusal = carry_out(screen, #body <= MAX_ACTION_BYTES and json.decode(body))
  local wait = math.max(0, math.ceil(screen.pin_guard.closed_until - task.uptime()))
  return as_json(STATUSES[refusal] or 200, json.encode { refusal = refusal, wait = wait })
end

---@param request tagloom.Request Its path is what follows /panel.
---@return rfid.ServerReply
function panels.answer(request)
  local name, part = request.path:match "^/?([^/]*)(.*)"
  local screen = serving.find(function()
    return Screen.all()[name]
  end)
  if not screen then
    local names = table.concat(Screen.names(), ", ")
    return plain(404, "The script has " .. (names == "" and "no panel." or "the panels: " .. names))
  end
  local what = (request.method == "HEAD" and "GET" or request.method) .. " " .. part
  if what == "GET /state" then return state(screen, request.query.known) end
  if what == "POST /action" then return act(screen, request.body) end
  if what == "GET /" then return plain(308, "See its address.", { location = "../" .. name }) end
  if what ~= "GET " then return plain(404, "A panel is at /panel/NAME.") end
  local page = read_only.file "panel.html"
  page.headers["x-frame-options"] = "DENY"
  return page
end

return panels
