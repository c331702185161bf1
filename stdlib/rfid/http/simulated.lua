---Internal. Stands in for libcurl under `--sim`, `test` and `check`, where no request is sent.
local urls = require "rfid.internal.plant.url"
local json = require "rfid.json"
local plant = require "rfid.internal.plant"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local simulated = {}

local WHAT = "test.answer_http"
local USUAL_SECONDS = 0.01
local SECRET_WORDS = { "auth", "cookie", "key", "password", "secret", "sig", "token" }
local ANSWER = {
  status = validate.integer { min = 200, max = 599, default = 200 },
  headers = validate.table { default = {} },
  body = validate.string { default = "" },
  json = validate.any(),
  delay = validate.seconds { default = USUAL_SECONDS },
  fault = validate.choice { "offline", "closed" },
}

---@param fields table<string, string>
---@return table<string, string>
local function masked(fields)
  local copy = tables.merge(fields)
  for name in pairs(fields) do
    for _, word in ipairs(SECRET_WORDS) do
      if name:lower():find(word) then copy[name] = "********" end
    end
  end
  return copy
end

---@param request rfid.HttpReady
---@return table seen The request as a test sees it, with its secrets masked.
local function record(request)
  local query = {}
  for name, value in (request.query or ""):gmatch "([^&=]+)=?([^&]*)" do
    query[urls.unescape(name)] = urls.unescape(value)
  end
  local logged = { method = request.method, url = request.shown }
  if request.body and (request.headers["content-type"] or ""):find "json" then
    logged.json = json.decode(request.body)
  end
  if logged.json == nil and not text.names_a_secret(request.body) then
    logged.body = request.body
  end
  local unlogged = { query = masked(query), headers = masked(request.headers), body = request.body }
  plant.withheld("http", logged, unlogged)
  return tables.merge(logged, unlogged)
end

---@param answer table
---@return rfid.HttpOutcome
local function outcome_of(answer)
  if answer.fault == "closed" then return { sent = true, failure = "closed" } end
  if answer.fault then
    return { sent = false, failure = "other", cause = "the plant is simulated, and has no answer" }
  end
  local lines = {}
  for name, value in pairs(answer.headers) do
    table.insert(lines, ("%s: %s"):format(name, value))
  end
  if answer.json ~= nil then
    answer.body = json.encode(answer.json)
    table.insert(lines, "Content-Type: application/json")
  end
  local head = table.concat(lines, "\n")
  return { sent = true, status = answer.status, head = head, body = answer.body }
end

---@param request rfid.HttpReady
---@param timeout number
---@return rfid.HttpOutcome
function simulated.perform(request, timeout)
  local answer, seen = plant.http_answer, record(request)
  if type(answer) == "function" then answer = answer(seen) end
  -- Unless a test answers, a GET or HEAD fails, since its reply cannot be made up. Any other
  -- request succeeds.
  local is_read_only = request.method == "GET" or request.method == "HEAD"
  answer = answer or is_read_only and { fault = "offline" } or { status = 204 }
  answer = validate.options(answer, ANSWER, WHAT)
  task.signal():wait(math.min(answer.delay, timeout)) -- no sleep, at which a reload ends a task
  if answer.delay > timeout then
    return { sent = answer.fault ~= "offline", failure = "timeout" }
  end
  return outcome_of(answer)
end

return simulated
