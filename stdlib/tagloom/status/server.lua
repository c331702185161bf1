---Internal. The read-only server of `tagloom run --http`.
local access = require "tagloom.status.access"
local background = require "rfid.internal.base.background"
local link = require "rfid.internal.base.link"
local log = require "rfid.internal.base.log"
local overview = require "tagloom.status.overview"
local printable = require "rfid.internal.base.printable"
local prometheus = require "tagloom.status.prometheus"
local snapshot = require "tagloom.status.snapshot"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local why_not_ready = require "tagloom.status.readiness"

local server = {}

local MAX_REPLY_BYTES = 8 << 20
local FRESH_SECONDS = 0.2
local PLAIN = "text/plain; charset=utf-8"
local HEADERS = {
  ["Cache-Control"] = "no-store",
  ["X-Content-Type-Options"] = "nosniff",
  ["Content-Security-Policy"] = "default-src 'none'; script-src 'self'; style-src 'self'; "
    .. "connect-src 'self'; img-src data:",
}
local HEADERS_BY_STATUS = {
  [401] = { ["WWW-Authenticate"] = 'Basic realm="Tagloom"' },
  [405] = { Allow = "GET, HEAD" },
}

---Caches a route's body for FRESH_SECONDS, so that many clients cost no more than one.
---@param make fun(): string
---@return fun(): string
local function cached(make)
  local body, made_at = nil, -math.huge
  return function()
    if task.uptime() - made_at >= FRESH_SECONDS then
      body = make()
      made_at = task.uptime()
    end
    return body
  end
end

---@param name string
---@return fun(): string
local function asset(name)
  return function()
    return require("tagloom.status.page")[name]
  end
end

---@param list_problems fun(): string[]
---@return fun(): string, integer
local function verdict(list_problems)
  return function()
    local problems = list_problems()
    for index, problem in ipairs(problems) do
      problems[index] = printable(problem)
    end
    return (problems[1] and table.concat(problems, "\n") or "ok") .. "\n",
      problems[1] and 503 or 200
  end
end

local ROUTES = {
  ["/"] = { "text/html; charset=utf-8", asset "index.html" },
  ["/page.css"] = { "text/css; charset=utf-8", asset "page.css" },
  ["/page.js"] = { "text/javascript; charset=utf-8", asset "page.js" },
  ["/api/status"] = { "application/json", cached(snapshot.json) },
  ["/metrics"] = { "text/plain; version=0.0.4; charset=utf-8", cached(prometheus.text) },
  ["/healthz"] = { PLAIN, verdict(overview.problems) },
  ["/readyz"] = { PLAIN, verdict(why_not_ready) },
}

---@param request table
---@param rules table
---@return integer status, string content_type, string body
local function reply_to(request, rules)
  local route, status, refusal = ROUTES[request.path], access.refusal(request, rules)
  if status then return status, PLAIN, refusal .. "\n" end
  if request.method ~= "GET" and request.method ~= "HEAD" then
    return 405, PLAIN, "This server is read-only.\n"
  end
  if not route then
    return 404, PLAIN, "There are /, /api/status, /healthz, /readyz and /metrics.\n"
  end
  local body, own_status = route[2]()
  if #body > MAX_REPLY_BYTES then return 500, PLAIN, "The reply would be over 8 MiB.\n" end
  return own_status or 200, route[1], body
end

---@param listener userdata
---@param rules table
local function serve(listener, rules)
  local last_problem
  while true do
    local ran, status, content_type, body = pcall(reply_to, listener:next(), rules)
    if not ran then
      if status ~= last_problem then log.error("the status server cannot answer: " .. status) end
      last_problem, status, content_type, body = status, 500, PLAIN, "See the log.\n"
    end
    local headers = tables.merge(HEADERS, HEADERS_BY_STATUS[status] or {})
    headers["Content-Type"] = content_type
    pcall(listener.answer, listener, status, headers, body) -- out of memory, it is tried again
    task.signal():wait(0)
  end
end

---@param where string HOST:PORT, or a port.
---@param token_path string?
---@return true?, string?
function server.start(where, token_path)
  local address = link.parse(where)
  if not address or address.kind ~= "tcp" then
    return nil, ('--http: "%s" is not HOST:PORT, or a port'):format(where)
  end
  local rules = { loopback = access.is_loopback(address.name) }
  if token_path then
    local problem
    rules.token, problem = access.read_token(token_path)
    if not rules.token then return nil, "--http-token-file: " .. problem end
  elseif not rules.loopback then
    return nil,
      ("--http %s can be reached from other computers, so it needs --http-token-file"):format(where)
  end
  local loaded, httpd = pcall(require, "rfid.core.httpd")
  if not loaded then return nil, httpd end
  local listener, port = httpd.listen(address)
  if not listener then return nil, ("--http: cannot listen on %s: %s"):format(where, port) end
  overview.begin()
  background.spawn(serve, listener, rules)
  log.info(("the status page is at http://%s/"):format(link.format(address, port)))
  return true
end

return server
