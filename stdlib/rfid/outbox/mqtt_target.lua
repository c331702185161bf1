---Internal. Delivers an outbox's messages to an MQTT broker, with a window of them under way. The
---window opens by one with each acknowledgement, and shuts at a failure. So a broker that refuses
---messages is tried with one, which nothing can overtake.
local HangUps = require "rfid.outbox.hang_ups"
local reasons = require "rfid.mqtt.reasons"
local sharing = require "rfid.mqtt.sharing"

---@class rfid.RowUnderWay: rfid.MqttPublication
---@field row rfid.OutboxRow
---@field connection rfid.MqttConnection

---@class rfid.MqttTarget: rfid.Target
---@field package topic string
---@field package member rfid.MqttMember
---@field package hang_ups rfid.HangUps
---@field package opened integer How much of the window is in use.
---@field package under_way rfid.RowUnderWay[] In order.
---@field package probed_id integer? A message that has been delivered as a probe.
local Target = {}
Target.__index = Target

local HANGS_UP = "the broker hangs up on this message of %d bytes, and takes others"
  .. " (it is probably too large for it)"

---@param settings rfid.OutboxSettings
---@param changed fun(reason: string?)
---@return rfid.MqttTarget
function Target.new(settings, changed)
  return setmetatable({
    topic = settings.mqtt.path,
    member = sharing.join(settings.mqtt, { changed = changed }),
    hang_ups = HangUps.new(),
    window = settings.window,
    opened = 1,
    under_way = {},
  }, Target)
end

---@param self rfid.MqttTarget
---@param row rfid.OutboxRow
---@return rfid.MqttPublication
local function publication(self, row)
  local alone = self.hang_ups:is_suspect(row)
  return { topic = self.topic, payload = row.body, fail_fast = true, alone = alone }
end

---@param self rfid.MqttTarget
---@param row rfid.OutboxRow
---@param request rfid.MqttPublication
---@param err rfid.Error
---@return rfid.Undelivered
local function explain(self, row, request, err)
  if err.native == reasons.TOO_LARGE or err.native == reasons.BAD_PAYLOAD then
    return { reason = err.message, no_retry = true }
  end
  local verdict = self.hang_ups:note_failure(row, request.hung_up)
  if verdict == "at_fault" then return { reason = HANGS_UP:format(#row.body), no_retry = true } end
  return { reason = err.message, inconclusive = verdict == "inconclusive" }
end

---@param self rfid.MqttTarget
---@param rows rfid.OutboxRow[]
---@return rfid.Undelivered?
local function probe_if_due(self, rows)
  local probe = self.hang_ups:probe_for(rows)
  if not probe then return nil end
  local passed, err = self.member.connection:publish(publication(self, probe))
  self.hang_ups:note_probe(passed == true)
  if not passed then return { reason = err.message } end
  self.hang_ups:note_taken(probe)
  self.probed_id = probe.id
end

---@param self rfid.MqttTarget
local function start_over(self)
  for _, request in ipairs(self.under_way) do
    request.connection:withdraw(request)
  end
  self.under_way, self.opened = {}, 1
end

---@param self rfid.MqttTarget
---@param rows rfid.OutboxRow[]
local function fill_window(self, rows)
  local connection, under_way = self.member.connection, self.under_way
  local last = under_way[#under_way]
  -- What is sent on a new connection would overtake what was lost with the old one.
  if last and (last.err or last.connection ~= connection) then return end
  for index = #under_way + 1, math.min(#rows, self.opened, connection.receive_maximum) do
    local request = publication(self, rows[index]) --[[@as rfid.RowUnderWay]]
    request.row, request.connection = rows[index], connection
    if request.row.id == self.probed_id then
      if index > 1 then return end
      request.is_done = true
    else
      connection:submit(request)
    end
    under_way[index] = request
  end
end

---Waits for the first message under way, and also takes those behind it that are done.
---@param self rfid.MqttTarget
---@return integer delivered, rfid.Undelivered?
local function collect(self)
  local under_way, count = self.under_way, 0
  repeat
    local request = under_way[1]
    local taken, err = request.connection:await(request)
    if not taken then
      local failure = explain(self, request.row, request, err)
      if failure.no_retry then
        table.remove(under_way, 1)
      else
        start_over(self)
      end
      return count, failure
    end
    table.remove(under_way, 1)
    self.hang_ups:note_taken(request.row)
    count, self.opened = count + 1, math.min(self.opened + 1, self.window)
  until not (under_way[1] and under_way[1].is_done)
  return count
end

function Target:deliver(rows)
  -- After a failure of the disk, the sender has loaded its rows anew.
  if self.under_way[1] and self.under_way[1].row ~= rows[1] then start_over(self) end
  local failure = probe_if_due(self, rows)
  if failure then return 0, failure end
  fill_window(self, rows)
  return collect(self)
end

function Target:close()
  start_over(self)
  self.member:leave()
end

return Target
