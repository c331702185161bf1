---Internal. The steps of an encoding station: which tag is its turn, and what is signalled for it.
local rfid = require "rfid"
local station = require "rfid.station"

local LOOK = { duration = 0.1 }
local REST_SECONDS = 0.1
-- The script's own functions may have waited for longer, and the tag been put aside meanwhile.
local LOOK_HOLDS_SECONDS = 0.3
local BOUNCE_SECONDS = 0.2
local TRIES_PER_STAY = 3
-- Failures that say nothing against the tag.
local INTERRUPTIONS =
  { no_tag = true, uncertain = true, timeout = true, offline = true, weak = true, wrong_tag = true }

---What is in front of the reader now, and whether it has had its signal.
---@class rfid.CommissionStay
---@field key string Its TID, or else its id.
---@field job rfid.CommissionJob?
---@field renaming "tried"|"done"|nil
---@field tries integer
---@field err rfid.Error?
---@field signalled boolean?

---A product that the input has announced, and that has not had its signal.
---@class rfid.CommissionProduct
---@field since number
---@field gone boolean? The input is off again.
---@field err rfid.Error? Why no label of its has been encoded so far.
---@field count integer? How many labels it has, if several.

---@class rfid.CommissionState
---@field ledger rfid.Ledger?
---@field stay rfid.CommissionStay?
---@field product rfid.CommissionProduct?
---@field input_on boolean?
---@field crowded boolean?
---@field look_at number?

---@class rfid.CommissionSteps
---@field station rfid.Station
---@field state rfid.CommissionState
---@field reader rfid.Reader
---@field options rfid.CommissionOptions
---@field encoder rfid.Encoder
local Steps = {}
Steps.__index = Steps

---@private
---@param stay rfid.CommissionStay|{}
---@param good boolean
function Steps:signal(stay, good)
  stay.signalled, self.state.product = true, nil
  self.station:signal(good)
end

---@private
---@param stay rfid.CommissionStay|{err: rfid.Error}
---@param tag rfid.Tag?
function Steps:report(stay, tag)
  local job, good, product = stay.job or {}, stay.err == nil, self.state.product or {}
  self:signal(stay, good)
  self.station:emit("result", {
    good = good,
    id = job.id,
    old_id = job.old_id or tag and tag.id,
    tid = job.tid,
    err = stay.err,
    unfinished = not good and stay.job ~= nil,
    count = not good and product.count or nil,
    reader = self.reader.name,
  })
end

---Rejects the product, and with it any label of its that has been begun.
---@private
function Steps:reject_product()
  local stay, product = self.state.stay, self.state.product
  stay = stay and not stay.signalled and stay or {}
  stay.err = product.err
    or stay.err
    or self.station:error("no_tag", "the product has no label that answers")
  self:report(stay)
end

---@private
function Steps:take_inputs()
  local state = self.state
  for change in self.station:changes() do
    local product = state.product
    if change.on and not state.input_on then
      local bounces = product and change.uptime - product.since < BOUNCE_SECONDS
      if product and not bounces then self:reject_product() end
      state.product, state.look_at = { since = change.uptime }, 0
    elseif change.on == false and product then
      product.gone = true
    end
    if change.input then state.input_on = change.on end
  end
end

---Ends the stay, if something else is in front of the reader now.
---@private
---@param key string?
---@return rfid.CommissionStay?
function Steps:stay_for(key)
  local stay = self.state.stay
  local job = stay and stay.job
  -- Without a TID, the id that a tag has just given up belongs to the next blank.
  if job and stay.renaming == "done" and not job.tid then stay.key = job.id end
  if stay and (stay.key == key or job and job.id == key and not job.tid) then return stay end
  self.state.stay = key and { key = key, tries = 0 }
  if stay and stay.err and not stay.signalled then self:report(stay) end
  return self.state.stay
end

---@private
---@param tag rfid.Tag
---@param stay rfid.CommissionStay
---@return boolean found
function Steps:find_job(tag, stay)
  local job = stay.job
  -- Without a TID this may be the next blank, and the last one may have left with the new id.
  if job and stay.renaming and not job.tid and tag.id ~= job.id then
    stay.job, stay.renaming = nil, nil
  end
  if not stay.job then
    stay.job, stay.err = self.encoder:job_for(tag)
  end
  if stay.job then
    local is_ours, err = self.encoder:is_as_left(tag, stay.job)
    if is_ours then return true end
    stay.err = err
    if is_ours == nil and INTERRUPTIONS[err.code] then return false end
    stay.job = is_ours == nil and stay.job or nil
  end
  self:report(stay, tag)
  return false
end

---@private
---@param tag rfid.Tag
---@param stay rfid.CommissionStay
---@param look rfid.Field
function Steps:handle(tag, stay, look)
  if not self:find_job(tag, stay) then return end
  if stay.job.done then return self:signal(stay, true) end
  stay.err = self.station:error("no_tag", ("tag %s left before it was encoded"):format(tag.id))
  if not self.station:confirm(look, LOOK_HOLDS_SECONDS) then return end
  stay.tries = stay.tries + 1
  stay.err = self.station:error("failed", "an error stopped the work on tag " .. tag.id)
  local ran, done, err = pcall(self.encoder.encode, self.encoder, tag, stay)
  if not ran then rfid.log.error(done) end
  if ran then stay.err = err end
  if not stay.err or not INTERRUPTIONS[stay.err.code] or stay.tries >= TRIES_PER_STAY then
    self:report(stay, tag)
  end
end

---A command for an id reaches a weak tag with that id too, so such a tag counts.
---@param look rfid.Field
---@return integer
local function count_rivals(look)
  local count, only = #look.tags, look.tags[1]
  for _, tag in ipairs(count == 1 and look.weak or {}) do
    if tag.id == only.id and tag.point == only.point then count = count + 1 end
  end
  return count
end

---@private
---@param count integer Of the tags that are there.
function Steps:note_crowd(count)
  local state, product = self.state, self.state.product or {}
  if count > 1 and not state.crowded then
    self.station:emit("crowded", { count = count, reader = self.reader.name })
  end
  state.crowded, product.count = count > 1, count > 1 and count or nil
  product.err = count > 1
      and self.station:error("many_tags", ("%d tags answer, and not one"):format(count))
    or nil
end

---Works from looks, not from arrivals: the next label of a roll may bring an id that is still
---present from the last.
---@private
function Steps:look()
  local state, look = self.state, self.station:look(LOOK)
  local product = state.product or {}
  product.err = look.err
  if not look.trusted then return end
  local tag, count, stay = look.tags[1], count_rivals(look), state.stay
  if count ~= 1 then self:note_crowd(count) end
  if count == 0 then self:stay_for(nil) end
  if count ~= 1 then return end
  local job = stay and stay.signalled and stay.job
  -- Reading its TID would tell nothing new, and might hide the gap before the next label.
  if job and job.done and job.id == tag.id and (job.id ~= job.old_id or not job.tid) then return end
  local tid, err = station.identify(self.reader, tag)
  self:note_crowd(err and err.code == "many_tags" and 2 or 1)
  if state.crowded then return end
  product.err = err
  if err and INTERRUPTIONS[err.code] then return end
  tag.tid = tid or nil
  stay = self:stay_for(tid or tag.id)
  if stay.signalled then return end
  if self.options.input and not state.product then
    state.stay = nil -- its product has yet to come
  elseif err then
    stay.err = err
    self:report(stay, tag)
  else
    self:handle(tag, stay, look)
  end
end

---Whether the product has had its chance. A label that is being tried again keeps it open.
---@private
---@param tries_before integer
---@return boolean
function Steps:is_product_overdue(tries_before)
  local stay, product = self.state.stay, self.state.product
  if not product or stay and not stay.signalled and stay.tries > tries_before then return false end
  return product.gone or rfid.uptime() >= product.since + self.options.timeout
end

---@return number? seconds
function Steps:step()
  local state, ledger = self.state, self.encoder.ledger
  -- A reload has put a real reader in a simulator's place, or the other way round.
  if state.ledger ~= ledger then
    state.ledger, state.stay = ledger, nil
  end
  self:take_inputs()
  local field = self.station:field()
  local has_work = state.stay or state.product or field.tags[1] and not self.options.input
  if not has_work or field.err and not state.product then return nil end
  local rest = (state.look_at or 0) - rfid.uptime()
  if rest > 0 then return rest end
  local tries_before = state.stay and not state.stay.signalled and state.stay.tries or 0
  state.look_at = rfid.uptime() + 1 -- in case the script's own filter fails
  self:look()
  if self:is_product_overdue(tries_before) then self:reject_product() end
  state.look_at = rfid.uptime() + REST_SECONDS
  return REST_SECONDS
end

return Steps
