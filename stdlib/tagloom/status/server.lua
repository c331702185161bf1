---Internal. The server of `tagloom run --http`: it takes requests, and gives each a task.
local access = require "tagloom.status.access"
local background = require "rfid.internal.base.background"
local files = require "rfid.internal.script.files"
local link = require "rfid.internal.base.link"
local log = require "rfid.internal.base.log"
local overview = require "tagloom.status.overview"
local panels = require "tagloom.status.panels"
local read_only = require "tagloom.status.read_only"
local routes = require "rfid.http.routes"
local serving = require "rfid.internal.script.serving"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

local server = {}

---@class tagloom.Request
---@field method string
---@field path string
---@field query table<string, string>
---@field headers table<string, string> By their names in lower case.
---@field peer string
---@field body string? Nil until it has been read.

local HEADERS = {
  ["cache-control"] = "no-store",
  ["x-content-type-options"] = "nosniff",
  ["content-security-policy"] = "default-src 'none'; script-src 'self'; style-src 'self'; "
    .. "connect-src 'self'; img-src data:",
}
local UNREAD_BODY = { [413] = "A body may have 1 MiB.", [503] = "Too many bodies are waiting." }

local last_problem

---@param list string[] Names and values in turn.
---@param are_headers boolean?
---@return table<string, string>
local function by_name(list, are_headers)
  local fields = {}
  for index = 1, #list, 2 do
    local name, value = are_headers and list[index]:lower() or list[index], list[index + 1]
    fields[name] = are_headers and fields[name] and fields[name] .. ", " .. value or value
  end
  return fields
end

---@param request tagloom.Request
---@param rules tagloom.AccessRules
---@param body_refusal integer?
---@return rfid.ServerReply? # Nil if the body must be read first.
local function reply_to(request, rules, body_refusal)
  local area, rest = request.path:match "^/([^/]*)(.*)"
  local acts = area == "site" or area == "panel"
  local refusal = access.refusal(request, rules, acts)
  if refusal or not acts then return refusal or read_only.answer(request) end
  if body_refusal then return routes.plain(body_refusal, UNREAD_BODY[body_refusal]) end
  if not request.body then return nil end
  request.path = rest
  return area == "site" and routes.answer(request) or panels.answer(request)
end

---@param name string
---@return string
local function capitalised(name)
  return (name:gsub("%f[%a]%a", string.upper):gsub("^Www", "WWW"))
end

---@param listener userdata
---@param rules tagloom.AccessRules
---@param taken table
local function answer(listener, rules, taken)
  local request = { method = taken.method, path = taken.path, peer = taken.peer, body = taken.body }
  request.headers, request.query = by_name(taken.headers, true), by_name(taken.query)
  local ran, reply = pcall(reply_to, request, rules, taken.refusal)
  if not ran then
    if reply ~= last_problem then log.error("the status server cannot answer: " .. reply) end
    last_problem, reply = reply, routes.plain(500, "See the log.")
  end
  if not reply then return listener:read_body(taken.number) end
  local headers = {}
  for name, value in pairs(tables.merge(HEADERS, reply.headers)) do
    headers[capitalised(name)] = value
  end
  listener:answer(taken.number, reply.status, headers, reply.body)
end

---Takes one request in each turn of the loop, so that a crowd of them delays no event.
---@param listener userdata
---@param rules tagloom.AccessRules
local function serve(listener, rules)
  while true do
    background.spawn(answer, listener, rules, listener:next())
    task.signal():wait(0)
  end
end

---@param options table The command line's.
---@return string[]? certificate_and_key, string?
local function read_tls(options)
  local texts = {}
  if options["http-key"] and not options["http-cert"] then
    return nil, "--http-key needs --http-cert"
  end
  for index, flag in ipairs(options["http-cert"] and { "http-cert", "http-key" } or {}) do
    local content, problem = files.read_text(options[flag] or options["http-cert"], 1)
    if not content then return nil, ("--%s: %s"):format(flag, problem) end
    texts[index] = content
  end
  return texts
end

---@param options table The command line's.
---@return true?, string?
function server.start(options)
  local where = options.http
  local address = link.parse(where)
  if not address or address.kind ~= "tcp" then
    return nil, ('--http: "%s" is not HOST:PORT, or a port'):format(where)
  end
  local rules, problem = access.rules(address.name, options)
  if not rules then return nil, problem end
  local tls, unreadable = read_tls(options)
  if not tls then return nil, unreadable end
  local loaded, httpd = pcall(require, "rfid.core.httpd")
  if not loaded then return nil, httpd end
  local listener, port = httpd.listen(address, table.unpack(tls))
  if not listener then return nil, ("--http: cannot listen on %s: %s"):format(where, port) end
  overview.begin()
  background.spawn(serve, listener, rules)
  serving.url = (tls[1] and "https://" or "http://") .. link.format(address, port)
  log.info(("the status page is at %s/"):format(serving.url))
  return true
end

return server
