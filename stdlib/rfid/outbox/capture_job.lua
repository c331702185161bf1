---Internal. Follows the job that an EPCIS 2.0 repository starts for a capture. Its 202 says only
---that it will look at the document, and the job says whether the events were stored.
local client = require "rfid.http.client"
local json = require "rfid.json"
local replies = require "rfid.outbox.replies"
local secret = require "rfid.internal.script.secret"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local urls = require "rfid.internal.plant.url"

---@class rfid.CaptureJob
---@field package request rfid.HttpPrepared? That asks for it. Nil if the reply did not say where.
---@field package is_sure boolean The server is a repository, and the job is its own.
---@field package deadline number
---@field package misses integer
local CaptureJob = {}
CaptureJob.__index = CaptureJob

local FIRST_POLL_SECONDS, LONGEST_POLL_SECONDS = 0.02, 1
-- A repository of several servers may not know its new job at once.
local MISSES_UNTIL_GONE = 6
-- What a status says in place of a job. An outage never counts against the document.
local STATUSES = {
  [401] = "outage",
  [404] = "missing",
  [405] = "no_jobs",
  [410] = "missing",
  [429] = "outage",
  [501] = "no_jobs",
  [502] = "outage",
  [503] = "outage",
  [504] = "outage",
}

---@param body string
---@return boolean
local function is_document(body)
  local message = body:find('"EPCISDocument"', 1, true) and json.decode(body)
  return type(message) == "table" and message.type == "EPCISDocument"
end

---The job is always asked for at the outbox's own server, so that no other gets the credentials. A
---repository behind a proxy often names itself by an address that is of no use outside.
---@param post rfid.HttpPrepared
---@param location string
---@return rfid.HttpPrepared?, boolean? is_own The location names no other server.
local function job_request(post, location)
  local base = urls.parse(secret.read(post.address) or "")
  local job = base and location ~= "" and urls.parse(urls.resolve(base, location))
  if not job then return nil end
  local request = tables.merge(post, { method = "GET" })
  request.target = job.path .. (job.query and "?" .. job.query or "")
  request.headers = tables.merge(post.headers, { accept = "application/json" })
  request.body, request.headers["content-type"], request.headers["idempotency-key"] = nil, nil, nil
  return request, urls.same_origin(job.origin, post.origin)
end

---@param post rfid.HttpPrepared
---@param reply rfid.HttpReply With the status 202.
---@param timeout number For how long the job may run.
---@return rfid.CaptureJob? job Nil if nothing suggests a capture.
function CaptureJob.of(post, reply, timeout)
  local location = reply.headers.location or ""
  local is_repository = reply.headers["gs1-epcis-version"] ~= nil
    or location:find "%f[%w]capture/." ~= nil
  local is_capture = is_document(post.body)
  if not (is_repository or is_capture) then return nil end
  is_repository = is_repository or post.shown:find "/capture/?$" ~= nil
  local request, is_own = job_request(post, location)
  local job = { request = request, deadline = task.uptime() + timeout, misses = 0 }
  job.is_sure = is_capture and is_repository and is_own == true
  return setmetatable(job, CaptureJob)
end

---@param problems any The job's `errors`, each as in RFC 7807.
---@return string
local function describe(problems)
  local words = {}
  for _, problem in ipairs(type(problems) == "table" and problems or {}) do
    problem = type(problem) == "table" and problem or { title = problem }
    for _, field in ipairs { "title", "detail", "type" } do
      if type(problem[field]) == "string" then table.insert(words, problem[field]) end
    end
  end
  return replies.detail(table.concat(words, "; "))
end

---@alias rfid.CaptureState "stored"|"refused"|"running"|"gone"|"unreachable"|"unknowable"

---@param self rfid.CaptureJob
---@param fields table The job, as the repository shows it.
---@return rfid.CaptureState, rfid.Undelivered?
local function state_of(self, fields)
  self.is_sure, self.misses = true, 0
  if fields.running then return "running" end
  local has_errors = type(fields.errors) == "table" and fields.errors[1] ~= nil
  if fields.success ~= false and not has_errors then return "stored" end
  local reason = "the repository's capture job has failed"
  return "refused", { reason = reason, detail = describe(fields.errors), no_retry = true }
end

---@param self rfid.CaptureJob
---@param reply rfid.HttpReply?
---@param err rfid.Error?
---@return rfid.CaptureState, rfid.Undelivered?
local function judge(self, reply, err)
  local status = (reply or err).status
  local fields = reply and status // 100 == 2 and json.decode(reply.body)
  if type(fields) == "table" and type(fields.running) == "boolean" then
    return state_of(self, fields)
  end
  local meaning = status and STATUSES[status] or not status and "outage"
  if meaning == "no_jobs" or not self.is_sure and meaning ~= "outage" then return "unknowable" end
  if meaning == "missing" then
    self.misses = self.misses + 1
    return self.misses < MISSES_UNTIL_GONE and "running" or "gone"
  end
  local failure = replies.failure(reply, err)
  failure.reason = "cannot follow the capture job: " .. failure.reason
  failure.no_retry = task.uptime() >= self.deadline and (meaning ~= "outage" or not self.is_sure)
  return failure.no_retry and "refused" or "unreachable", failure
end

---Asks until the job has ended, or its time is up. After "unreachable" it can be called again.
---@return rfid.CaptureState, rfid.Undelivered?
function CaptureJob:follow()
  if not self.request then return "unknowable" end
  local delay = FIRST_POLL_SECONDS
  while true do
    local reply, err = client.send(self.request)
    local state, failure = judge(self, reply, err)
    if state ~= "running" then return state, failure end
    if task.uptime() >= self.deadline then
      local reason = "the repository's capture job has not ended in time, and may yet store it"
      return "refused", { reason = reason, no_retry = true }
    end
    task.sleep(math.max(delay, replies.pause(reply) or 0))
    delay = math.min(2 * delay, LONGEST_POLL_SECONDS)
  end
end

return CaptureJob
