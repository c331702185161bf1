---Internal. The routes that only look: the status page, health, metrics and the report.
local MOMENT = require "tagloom.one_shot.moment"
local folder = require "rfid.internal.state.folder"
local on_close = require "rfid.internal.base.on_close"
local overview = require "tagloom.status.overview"
local plain = require("rfid.http.routes").plain
local printable = require "rfid.internal.base.printable"
local process = require "rfid.core.process"
local prometheus = require "tagloom.status.prometheus"
local snapshot = require "tagloom.status.snapshot"
local task = require "rfid.core.task"
local why_not_ready = require "tagloom.status.readiness"

local read_only = {}

local MAX_REPLY_BYTES = 8 << 20
local FRESH_SECONDS = 0.2
local TURN_SECONDS = 0.01
local MEDIA_TYPES = {
  html = "text/html; charset=utf-8",
  css = "text/css; charset=utf-8",
  js = "text/javascript; charset=utf-8",
}

---@alias tagloom.Page fun(request: tagloom.Request): rfid.ServerReply

---@param media_type string
---@param body string
---@return rfid.ServerReply
local function found(media_type, body)
  if #body > MAX_REPLY_BYTES then return plain(500, "The reply would be over 8 MiB.") end
  return { status = 200, headers = { ["content-type"] = media_type }, body = body }
end

---Makes one reply at a time, and keeps it for a moment, so that many clients cost no more than one.
---@param make tagloom.Page
---@param key_of (fun(request: tagloom.Request): string)? Tells apart what is asked for.
---@return tagloom.Page
local function shared(make, key_of)
  local reply, key, made_at, is_busy = nil, nil, -math.huge, false
  return function(request)
    local asked_at, wanted = task.uptime(), key_of and key_of(request)
    local function is_fresh()
      return key == wanted and made_at > asked_at - FRESH_SECONDS
    end
    while is_busy and not is_fresh() do
      task.sleep(TURN_SECONDS)
    end
    if is_fresh() then return reply end
    is_busy = true
    local _ <close> = on_close(function()
      is_busy = false
    end)
    reply, key, made_at = make(request), wanted, task.uptime()
    return reply
  end
end

---One of the files that the browser loads.
---@param name string
---@return rfid.ServerReply?
function read_only.file(name)
  local content = require("tagloom.status.page")[name]
  return content and found(MEDIA_TYPES[name:match "%a+$"], content)
end

---@param list_problems fun(): string[]
---@return tagloom.Page
local function verdict(list_problems)
  return function()
    local problems = list_problems()
    for index, problem in ipairs(problems) do
      problems[index] = printable(problem)
    end
    return problems[1] and plain(503, table.concat(problems, "\n")) or plain(200, "ok")
  end
end

---@type tagloom.Page
local function report(request)
  local query, path = request.query, ("%s/state.db"):format(folder.path)
  local since, before = MOMENT.convert(query.since or "8h"), MOMENT.convert(query["until"] or "0s")
  if not (since and before) then return plain(400, "A time must be " .. MOMENT.expected .. ".") end
  local figures, problem = require("tagloom.report.figures").new():report(), nil
  if folder.path and process.signature(path) then
    local filter = { since = since, before = query["until"] and before, reader = query.reader }
    figures, problem = require "tagloom.report"(path, filter)
  end
  local reply = found(MEDIA_TYPES.html, require "tagloom.report.html"(figures or error(problem, 0)))
  reply.headers["content-security-policy"] = "default-src 'none'; style-src 'unsafe-inline'"
  return reply
end

---@type table<string, tagloom.Page>
local PAGES = {
  ["/"] = function()
    return read_only.file "index.html"
  end,
  ["/api/status"] = shared(function()
    return found("application/json", snapshot.json())
  end),
  ["/metrics"] = shared(function()
    return found("text/plain; version=0.0.4; charset=utf-8", prometheus.text())
  end),
  ["/healthz"] = verdict(overview.problems),
  ["/readyz"] = verdict(why_not_ready),
  ["/report"] = shared(report, function(request)
    return ("%q %q %q"):format(request.query.since, request.query["until"], request.query.reader)
  end),
}

---@type tagloom.Page
function read_only.answer(request)
  if request.method ~= "GET" and request.method ~= "HEAD" then
    return plain(405, "This route only reads.", { allow = "GET, HEAD" })
  end
  local page, name = PAGES[request.path], request.path:match "^/(%a+%.[cjs]+)$"
  return page and page(request)
    or name and read_only.file(name)
    or plain(404, "There are /, /api/status, /healthz, /readyz, /metrics and /report.")
end

return read_only
