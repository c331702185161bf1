---Internal. Does `test.request`: calls a script's route as the server would.
local json = require "rfid.json"
local routes = require "rfid.http.routes"
local urls = require "rfid.internal.plant.url"
local validate = require "rfid.internal.base.validate"

local PATH = validate.kind({ required = true }, 'a path that starts with "/site/"', function(value)
  return type(value) == "string" and value:match "^/site(/[^?]*)$" or nil
end)
local OPTIONS = {
  query = validate.table { default = {} },
  headers = validate.table { default = {} },
  body = validate.string { default = "" },
  json = validate.any(),
}

---@param method any
---@param path any
---@param options any
---@return rfid.HttpReply
return function(method, path, options)
  options = validate.options(options, OPTIONS, "test.request")
  local request = { query = {}, headers = {}, body = options.body, peer = "127.0.0.1" }
  request.method = validate.value(method, routes.METHOD, "test.request: the method")
  request.path = urls.unescape(validate.value(path, PATH, "test.request: the path"))
  if options.json ~= nil then
    request.body, request.headers["content-type"] = json.encode(options.json), "application/json"
  end
  for name, value in pairs(options.query) do
    request.query[name] = tostring(value)
  end
  for name, value in pairs(options.headers) do
    request.headers[name:lower()] = tostring(value)
  end
  local reply = routes.answer(request)
  if (reply.headers["content-type"] or ""):find "json" then reply.json = json.decode(reply.body) end
  return reply
end
