---Internal. A script's routes: see `http.route`. They belong to a version, so a reload swaps them.
local json = require "rfid.json"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local serving = require "rfid.internal.script.serving"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local routes = {}

---@class rfid.RouteRequest
---@field method string
---@field path string What follows /site.
---@field params table<string, string> The parts of the path that the route names, as in `:order`.
---@field query table<string, string>
---@field headers table<string, string> By their names in lower case, and without `authorization`.
---@field body string
---@field json any The body, decoded, if its type is JSON.
---@field peer string The client's IP address.

---@class rfid.RouteReply
---@field status integer? 200 by default.
---@field json any
---@field body string?
---@field headers table<string, string|number>?

---@alias rfid.ServerReply {status: integer, headers: table<string, string>, body: string}
---@alias rfid.Route {method: string, segments: string[], shape: string, fn: function, scope: table}

local MAX_ROUTES = 200
local MAX_UNDER_WAY = 64
local MAX_SECONDS = 30
local MAX_REPLY_BYTES = 8 << 20
local MAX_HEADER_BYTES = 8 << 10
local PLAIN = "text/plain; charset=utf-8"
local OWN_HEADERS = { connection = true, ["content-length"] = true, ["transfer-encoding"] = true }

routes.METHOD = validate.choice { "GET", "POST", "PUT", "PATCH", "DELETE", required = true }
local PATH = validate.kind({ required = true }, 'a path like "/orders/:name"', function(value)
  return type(value) == "string" and not value:find "[%c ?#]" and value or nil
end)
local HEADERS = validate.kind({ default = {} }, "names with one line of text each", function(given)
  if type(given) ~= "table" then return nil end
  local headers, bytes = {}, 0
  for name, value in pairs(given) do
    value = type(value) == "number" and tostring(value) or value
    local is_name = type(name) == "string" and name:find "^[%w_-]+$"
    if not is_name or type(value) ~= "string" or not value:find "^%C+$" then return nil end
    if OWN_HEADERS[name:lower()] then validate.fail("the server sets the header %s", name) end
    headers[name:lower()], bytes = value, bytes + #name + #value
  end
  if bytes > MAX_HEADER_BYTES then validate.fail "a reply's headers are over 8 KiB" end
  return headers
end)
local REPLY = {
  status = validate.integer { min = 200, max = 599 },
  json = validate.any(),
  body = validate.string(),
  headers = HEADERS,
}

local under_way = 0

---@param path string
---@return string[]
local function segments_of(path)
  local segments = {}
  for segment in path:gmatch "[^/]+" do
    table.insert(segments, segment)
  end
  return segments
end

---@param method any
---@param path any
---@param fn any
function routes.add(method, path, fn)
  validate.value(method, routes.METHOD, "http.route: the method")
  local segments = segments_of(validate.value(path, PATH, "http.route: the path"))
  validate.value(fn, validate.FUNCTION, "http.route: what to call")
  local version = serving.declare "the script's routes"
  local list = version.kept[routes] or {}
  local shape = ("/" .. table.concat(segments, "/")):gsub("/:[^/]+", "/\xFF")
  local position = #list + 1
  for index = #list, 1, -1 do
    if list[index].shape == shape and list[index].method == method then
      validate.fail("http.route: there is already a route for %s %s", method, path)
    end
    -- In this order, a fixed word comes before a name that stands for any.
    if list[index].shape > shape then position = index end
  end
  if #list == MAX_ROUTES then validate.fail("too many routes: the limit is %d", MAX_ROUTES) end
  local route = { method = method, segments = segments, shape = shape, fn = fn }
  route.scope, version.kept[routes] = version.scope, list
  table.insert(list, position, route)
end

---@param route rfid.Route
---@param segments string[]
---@return table<string, string>?
local function params_of(route, segments)
  if #segments ~= #route.segments then return nil end
  local params = {}
  for index, segment in ipairs(route.segments) do
    local name = segment:match "^:(.+)"
    if name then params[name] = segments[index] end
    if not name and segment ~= segments[index] then return nil end
  end
  return params
end

---@param segments string[]
---@return table<string, rfid.Route>? by_method
local function routes_for(segments)
  local found = {}
  for _, version in ipairs(serving.versions()) do
    for _, route in ipairs(version.kept[routes] or {}) do
      if not found[route.method] and params_of(route, segments) then found[route.method] = route end
    end
  end
  return next(found) and found
end

---A reply that is a sentence.
---@param status integer
---@param sentence string
---@param headers table<string, string>?
---@return rfid.ServerReply
function routes.plain(status, sentence, headers)
  headers = tables.merge({ ["content-type"] = PLAIN }, headers or {})
  return { status = status, headers = headers, body = sentence .. "\n" }
end

---@param given any What a route has returned.
---@param what string
---@return rfid.ServerReply
local function checked(given, what)
  if given == nil then return { status = 204, headers = {}, body = "" } end
  if type(given) ~= "table" then
    validate.fail("%s must be a table like { json = value }, not a %s", what, type(given))
  end
  local reply = validate.options(given, REPLY, what)
  if reply.body and reply.json ~= nil then validate.fail("%s: give json or body", what) end
  local body = reply.json ~= nil and json.encode(reply.json) or reply.body or ""
  if #body > MAX_REPLY_BYTES then validate.fail("%s is over 8 MiB", what) end
  local media_type = { ["content-type"] = reply.json ~= nil and "application/json" or PLAIN }
  local headers = tables.merge(media_type, reply.headers)
  return { status = reply.status or 200, headers = headers, body = body }
end

---A task of the script's, so that its error is logged and counted as any handler's is.
---@param fn function The route's. As the first argument, it tells its failures from other routes'.
---@param request rfid.RouteRequest
---@param call {label: string, ended: rfid.core.Signal, reply: rfid.ServerReply?}
local function run(fn, request, call)
  local _ <close> = on_close(function()
    call.ended:raise()
  end)
  local reply, err = fn(request)
  if reply == nil and err then error(("%s: %s"):format(call.label, err), 0) end
  call.reply = checked(reply, "the reply to " .. call.label)
end

---@param route rfid.Route
---@param request rfid.RouteRequest
---@return rfid.ServerReply
local function call_route(route, request)
  local label = ("%s /site/%s"):format(route.method, table.concat(route.segments, "/"))
  local call = { label = label, ended = task.signal() }
  local running = route.scope:start("handler", run, route.fn, request, call)
  under_way = under_way + 1
  local _ <close> = on_close(function()
    under_way = under_way - 1
  end)
  if call.ended:wait(MAX_SECONDS) then return call.reply or routes.plain(500, "It has failed.") end
  running:cancel()
  log.error(("%s gave no reply in %d s, and is stopped"):format(label, MAX_SECONDS))
  return routes.plain(504, "It has taken too long, and may be partly done.")
end

---Waits for the script's reply.
---@param request rfid.RouteRequest Still without `params` and `json`.
---@return rfid.ServerReply
function routes.answer(request)
  local media_type = (request.headers["content-type"] or ""):lower():match "^[^;%s]*"
  if request.body ~= "" and media_type:find "[/+]json$" then
    local err
    request.json, err = json.decode(request.body)
    if err then return routes.plain(400, err.message) end
  end
  local segments = segments_of(request.path)
  local found = serving.find(function()
    return routes_for(segments)
  end)
  if not found then return routes.plain(404, "The script has no such route.") end
  local route = found[request.method == "HEAD" and "GET" or request.method]
  if not route then
    local allowed = table.concat(text.sorted_keys(found), ", ")
    return routes.plain(405, "This route takes " .. allowed .. ".", { allow = allowed })
  end
  if under_way >= MAX_UNDER_WAY then
    return routes.plain(503, "Too many requests are waiting.", { ["retry-after"] = "1" })
  end
  request.params, request.headers.authorization = params_of(route, segments), nil
  return call_route(route, request)
end

return routes
