---Internal. Delivers an outbox's messages by HTTP, one request at a time. A batch that is
---refused is halved, until the message at fault is alone.
local CaptureJob = require "rfid.outbox.capture_job"
local batch = require "rfid.outbox.batch"
local client = require "rfid.http.client"
local log = require "rfid.internal.base.log"
local replies = require "rfid.outbox.replies"
local secret = require "rfid.internal.script.secret"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

---One request, which is repeated unchanged until it is taken or refused. Its times are uptimes.
---@class rfid.Post
---@field request rfid.HttpPrepared
---@field count integer Of the messages in it.
---@field unanswered boolean The server may have got it, and has not said what became of it.
---@field first_seen table<integer, number> When each status was first the answer.
---@field job rfid.CaptureJob?
---@field lost_jobs integer

---@class rfid.HttpTarget: rfid.Target
---@field package name string
---@field package settings rfid.OutboxSettings
---@field package backlog rfid.Backlog
---@field package earlier_id integer? The last row that an earlier sender had under way.
---@field package batch_size integer The window, or less after a refusal.
---@field package post rfid.Post?
---@field package has_warned boolean?
local Target = {}
Target.__index = Target

local REFUSALS = { [400] = true, [409] = true, [413] = true, [422] = true }
local GATEWAY_FAILURES = { [502] = true, [504] = true }
local MAX_LOST_JOBS = 3
-- How long a credential's file may be half written, and for how long that can explain a 400.
local WRITING_SECONDS, MAX_EXCUSED_SECONDS = 3, 30

---@param name string
---@param settings rfid.OutboxSettings
---@param backlog rfid.Backlog
---@return rfid.HttpTarget
function Target.new(name, settings, backlog)
  secret.unchanged_for(settings.http) -- so that later changes are seen
  local self = { name = name, settings = settings, backlog = backlog, window = settings.batch or 1 }
  self.batch_size = self.window
  return setmetatable(self, Target)
end

---@param self rfid.HttpTarget
---@param rows rfid.OutboxRow[]
---@return rfid.Post
local function new_post(self, rows)
  local is_repeat = rows[1].id <= self.earlier_id
  local count = batch.count(rows, self.batch_size, is_repeat and self.earlier_id or math.huge)
  local body, key = rows[1].body, rows[1].message_id
  if self.settings.batch then
    body, key = batch.join(rows, count)
  end
  local request = tables.merge(self.settings.http, { body = body })
  request.headers = tables.merge(request.headers, { ["idempotency-key"] = key })
  return {
    request = request,
    count = count,
    unanswered = is_repeat,
    first_seen = {},
    lost_jobs = 0,
  }
end

---@param self rfid.HttpTarget
---@param post rfid.Post
---@param reply rfid.HttpReply?
---@param err rfid.Error?
---@return rfid.Undelivered
local function explain(self, post, reply, err)
  local failure, status = replies.failure(reply, err), (reply or err).status
  if not REFUSALS[status] then return failure end
  post.first_seen[status] = post.first_seen[status] or task.uptime()
  local seconds = task.uptime() - post.first_seen[status]
  if status == 409 and post.unanswered then
    failure.reason = failure.reason .. " (it is still at work on an earlier try)"
    failure.no_retry = seconds >= self.settings.work_timeout
  elseif status == 400 and reply and reply.headers["www-authenticate"] then
    failure.reason = failure.reason .. " (check the credentials)"
  else
    -- Some servers answer 400 to half of a token.
    local is_excused = status == 400 and secret.unchanged_for(post.request) < WRITING_SECONDS
    failure.no_retry = not is_excused or seconds >= MAX_EXCUSED_SECONDS
  end
  return failure
end

---@param self rfid.HttpTarget
---@param post rfid.Post
---@return rfid.Undelivered?
local function send(self, post)
  local was_unanswered = post.unanswered
  post.unanswered = true -- in case the task is stopped meanwhile
  secret.unchanged_for(post.request) -- notes the changes so far
  local reply, err = client.send(post.request)
  local status = (reply or err).status
  if status and status // 100 == 2 then
    local timeout = self.settings.work_timeout
    post.job = reply and status == 202 and CaptureJob.of(post.request, reply, timeout) or nil
    return nil
  end
  post.unanswered = was_unanswered or GATEWAY_FAILURES[status] or not status and err.sent
  return explain(self, post, reply, err)
end

---@param self rfid.HttpTarget
---@param post rfid.Post
---@return rfid.Undelivered?
local function follow_job(self, post)
  local state, failure = post.job:follow()
  if state == "gone" then
    post.job, post.lost_jobs = nil, post.lost_jobs + 1
    local reason = "the repository has lost the capture job, and may not have stored the events"
    return { reason = reason, no_retry = post.lost_jobs >= MAX_LOST_JOBS }
  elseif state == "unknowable" and not self.has_warned then
    self.has_warned = true
    local warning = "outbox %s: the server has no EPCIS capture job to follow,"
      .. " so its 202 counts as a delivery"
    log.warn(warning:format(self.name))
  end
  return failure
end

function Target:deliver(rows)
  if not self.earlier_id then
    local id, err = self.backlog:under_way()
    if not id then return 0, { reason = err.message } end
    self.earlier_id = id
  end
  if not self.post then
    self.post, self.earlier_id = new_post(self, rows), 0
    self.backlog:note_under_way(rows[self.post.count].id):wait()
  end
  local post = self.post
  local failure = not post.job and send(self, post) or nil
  if post.job then failure = follow_job(self, post) end
  if failure and not failure.no_retry then return 0, failure end
  self.post = nil
  if not failure then
    self.batch_size = math.min(2 * self.batch_size, self.window)
    return post.count
  end
  self.batch_size = math.max(post.count // 2, 1)
  return 0, post.count == 1 and failure or nil
end

---A batch stays noted in any case, so that it comes again as it was.
function Target:close()
  local post = self.post
  if post and post.count == 1 and not post.unanswered then self.backlog:note_under_way(0) end
end

return Target
