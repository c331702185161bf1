---Internal. Delivers an outbox's messages to an MQTT broker.
local HangUps = require "rfid.outbox.hang_ups"
local reasons = require "rfid.mqtt.reasons"
local sharing = require "rfid.mqtt.sharing"

---@class rfid.MqttTarget: rfid.Target
---@field package topic string
---@field package member rfid.MqttMember
---@field package hang_ups rfid.HangUps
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

function Target:deliver(rows)
  if rows[1].id == self.probed_id then return 1 end
  local failure = probe_if_due(self, rows)
  if failure then return 0, failure end
  local request = publication(self, rows[1])
  local taken, err = self.member.connection:publish(request)
  if not taken then return 0, explain(self, rows[1], request, err) end
  self.hang_ups:note_taken(rows[1])
  return 1
end

function Target:close()
  self.member:leave()
end

return Target
