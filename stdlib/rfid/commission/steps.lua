---Internal. The steps of an encoding station: which tag is its turn, and what is signalled for it.
local Spent = require "rfid.commission.spent"
local Timing = require "rfid.commission.timing"
local crowd = require "rfid.commission.crowd"
local rfid = require "rfid"
local station = require "rfid.station"

local LOOK = { duration = 0.1 }
-- Enough where nothing else has been heard, counting the rounds of the hold and of a renaming.
local BRIEF_ROUNDS = 3
local WARY_SECONDS = 5
local REST_SECONDS = 0.1
local RETRY_SECONDS = 1
-- The script's own functions may have waited for longer, and the tag been put aside meanwhile.
local LOOK_HOLDS_SECONDS = 0.3
-- A weak tag with the label's id answers only now and then, so it counts for this long.
local TWIN_SECONDS = 1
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
---@field timing rfid.CommissionTiming
---@field err rfid.Error?
---@field signalled boolean?
---@field tag rfid.Tag As it was last seen.

---@class rfid.CommissionState
---@field ledger rfid.Ledger?
---@field stay rfid.CommissionStay?
---@field product rfid.CommissionProduct?
---@field input_on boolean?
---@field reject_is_there boolean? The input is still on for a product that has been rejected.
---@field spent rfid.SpentLabels
---@field crowded boolean?
---@field signals integer? How many it has given.
---@field last {good: boolean, uptime: number, is_repeat: boolean}? A repeat has no result.
---@field twin {id: string, seen_at: number}?
---@field look_at number?
---@field looked_at number When the last look began.
---@field wary_until number? Another tag has been heard, so brief looks will not do until then.

---@class rfid.CommissionSteps
---@field station rfid.Station
---@field state rfid.CommissionState
---@field reader rfid.Reader
---@field options rfid.CommissionOptions
---@field encoder rfid.Encoder
---@field products rfid.Station? If it has an input.
local Steps = {}
Steps.__index = Steps

---By reader: the station that is changing a tag. One that is closed meanwhile finishes that tag.
---@type table<string, rfid.Station>
local writing = {}

---@private
---@param stay rfid.CommissionStay|{}
---@param good boolean
function Steps:signal(stay, good)
  stay.signalled, self.state.product = true, nil
  self.state.signals = (self.state.signals or 0) + 1
  self.state.last = { good = good, uptime = rfid.uptime(), is_repeat = true }
  self.station:signal(good)
end

---@private
---@param stay rfid.CommissionStay|{err: rfid.Error}
---@param tag rfid.Tag?
function Steps:report(stay, tag)
  if stay.signalled then return end -- its product was rejected while it was being written
  local job, good, product = stay.job or {}, stay.err == nil, self.state.product or {}
  if self.options.input and stay.tag and not good then self.state.spent:add(stay.tag) end
  self:signal(stay, good)
  self.state.last.is_repeat = false
  local result = {
    good = good,
    id = job.id,
    old_id = job.old_id or tag and tag.id,
    tid = job.tid,
    err = stay.err,
    unfinished = not good and stay.job ~= nil,
    count = not good and product.count or nil,
    reader = self.reader.name,
  }
  if stay.timing then stay.timing:finish(result) end
  self.station:record {
    pass = good,
    reason = stay.err and stay.err.code,
    summary = good and "encoded" or tostring(stay.err),
    tag = result.id or result.old_id,
    seconds = result.seconds,
    result = result,
  }
  self.station:emit("result", result)
end

---Rejects the product, and with it any label of its that has been begun.
function Steps:reject_product()
  local stay, product, own = self.state.stay, self.state.product, self.station
  stay = stay and not stay.signalled and stay or {}
  stay.err = product.has_label
      and product.busy
      and own:error("timeout", "the label was not finished in time")
    or product.err
    or stay.err
    or not product.looked and own:error("timeout", "the reader gave no answer in time")
    or own:error("no_tag", "the product has no label that answers")
  for _, label in ipairs(product.labels or {}) do
    self.state.spent:add(label)
  end
  self.state.reject_is_there = not product.gone
  self:report(stay)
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
  self.state.stay = key and { key = key, tries = 0, timing = Timing.new(self.state.looked_at) }
  if stay and stay.err then self:report(stay) end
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
    stay.timing:mark "plan"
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
---@return rfid.Error?
function Steps:encode(tag, stay)
  local name = self.reader.name
  writing[name] = self.station
  local _ <close> = setmetatable({}, {
    __close = function()
      if writing[name] == self.station then writing[name] = nil end
    end,
  })
  local ran, done, err = station.try(self.encoder.encode, self.encoder, tag, stay)
  if ran then return err end
  rfid.log.error(done)
  return self.station:error("failed", "an error stopped the work on tag " .. tag.id)
end

---@private
---@param tag rfid.Tag
---@param stay rfid.CommissionStay
---@param look rfid.Field
function Steps:handle(tag, stay, look)
  local own, state = self.station, self.state
  stay.timing:mark "look"
  if not self:find_job(tag, stay) or stay.signalled then return end
  stay.timing:mark "plan"
  if stay.job.done and not self.options.input then return self:signal(stay, true) end
  if stay.job.done then
    state.stay = nil
    return self:pass_over(tag)
  end
  stay.err = own:error("no_tag", ("tag %s left before it was encoded"):format(tag.id))
  if not own:confirm(look, LOOK_HOLDS_SECONDS) or own:is_closed() or stay.signalled then return end
  stay.err = self:encode(tag, stay)
  if stay.err and stay.err.is_joined then
    state.wary_until = rfid.uptime() + WARY_SECONDS -- the next look says whether that tag counts
    return
  end
  -- With `tags`, the command has reached both. Without, it was not sent.
  if stay.err and stay.err.code == "many_tags" and not stay.err.tags then
    return self:note_crowd(2, tag.id)
  end
  stay.tries = stay.tries + 1
  if not stay.err or not INTERRUPTIONS[stay.err.code] or stay.tries >= TRIES_PER_STAY then
    self:report(stay, tag)
  end
end

---Nothing shows that the label of an earlier product is on this one.
---@private
---@param tag rfid.Tag
function Steps:pass_over(tag)
  local cause = "the only label, %s, is an earlier product's"
  self.state.product.err = self.station:error("no_tag", cause:format(tag.id))
end

---@private
---@param count integer Of the tags that are there.
---@param twins_id string? If they have one id.
function Steps:note_crowd(count, twins_id)
  local state, product = self.state, self.state.product or {}
  if twins_id then state.twin = { id = twins_id, seen_at = rfid.uptime() } end
  if count > 1 then state.wary_until = rfid.uptime() + WARY_SECONDS end
  if count > 1 and not state.crowded then
    self.station:emit("crowded", { count = count, reader = self.reader.name })
  end
  state.crowded, product.count = count > 1, count > 1 and count or nil
  product.err = count > 1
      and self.station:error("many_tags", ("%d tags answer, and not one"):format(count))
    or nil
end

---A command for an id reaches a weak tag with that id too, so such a tag counts.
---@private
---@param look rfid.Field
---@return rfid.Tag? tag If there is just one.
function Steps:single_tag(look)
  local state, tags = self.state, crowd.distinct(self.reader, look.tags)
  local count, tag = #tags, tags[1]
  for _, weak in ipairs(count == 1 and look.weak or {}) do
    if weak.id == tag.id and weak.point == tag.point then count = count + 1 end
  end
  if count ~= 1 then self:note_crowd(count, #tags == 1 and tag.id or nil) end
  if state.product then crowd.note_labels(self.reader, state.product, tags) end
  if count == 0 then
    state.twin = nil
    self:stay_for(nil)
  end
  return count == 1 and tag or nil
end

---A brief look will do if it shows one tag, and no other has been heard lately.
---@private
---@return rfid.Field
---@return boolean is_brief
function Steps:take_look()
  local state = self.state
  state.looked_at = rfid.uptime()
  if state.looked_at >= (state.wary_until or 0) then
    local rounds = BRIEF_ROUNDS - (self.options.next_id and 2 or 1)
    local brief = self.station:look { duration = 0, rounds = rounds }
    if not brief.trusted or #brief.tags == 1 and not brief.weak[1] then return brief, true end
  end
  local look = self.station:look(LOOK)
  if look.tags[2] or look.weak[1] then state.wary_until = rfid.uptime() + WARY_SECONDS end
  return look, false
end

---Does what follows from having the tag's TID, or the error in reading it.
---@private
---@param product rfid.CommissionProduct|{}
---@param look rfid.Field
---@param tag rfid.Tag
---@param err rfid.Error?
function Steps:take_up(product, look, tag, err)
  local state, twin = self.state, self.state.twin
  if err and err.code == "many_tags" then return self:note_crowd(2, tag.id) end
  local had_twin = twin and twin.id == tag.id and rfid.uptime() < twin.seen_at + TWIN_SECONDS
  self:note_crowd(had_twin and 2 or 1)
  if had_twin then return end
  product.err = err
  if err and INTERRUPTIONS[err.code] then return end
  if state.reject_is_there then state.spent:add(tag) end -- it has shown up too late
  local is_spent, stay = state.spent:has(tag), self:stay_for(tag.tid or tag.id)
  if stay.signalled then return end
  stay.tag = tag
  if self.options.input and (state.product ~= product or is_spent) then
    state.stay = nil -- its product has yet to come, or has gone
    if state.product == product then self:pass_over(tag) end
  elseif err then
    stay.err = err
    self:report(stay, tag)
  else
    product.has_label = true
    self:handle(tag, stay, look)
  end
end

---Works from looks, not from arrivals: the next label of a roll may bring an id that is still
---present from the last.
---@private
---@param product rfid.CommissionProduct|{}
function Steps:look(product)
  local state, look, is_brief = self.state, self:take_look()
  product.err, product.looked = look.err, true
  if not look.trusted then return end
  state.spent:note_look(look)
  local tag, stay = self:single_tag(look), state.stay
  if not tag then return end
  local job = stay and stay.signalled and stay.job
  -- Reading its TID would tell nothing new, and might hide the gap before the next label.
  if job and job.done and job.id == tag.id and (job.id ~= job.old_id or not job.tid) then return end
  tag.tid = nil
  if not self.reader:can "write_id" then return self:take_up(product, look, tag) end
  local _, err = self.reader:hold(tag, function(held)
    tag.tid = held.tid
    self:take_up(product, look, tag)
  end, { alone = is_brief })
  if not err then return end
  if not err.is_joined then return self:take_up(product, look, tag, err) end
  state.wary_until = rfid.uptime() + WARY_SECONDS
  return self:look(product)
end

---Takes a look, and does what follows from it. The product is not rejected meanwhile.
---@private
function Steps:work()
  local product, stay = self.state.product or {}, self.state.stay
  local tries_before = stay and not stay.signalled and stay.tries or 0
  product.busy = true
  local _ <close> = setmetatable({}, {
    __close = function()
      stay = self.state.stay
      local is_tried_again = stay and not stay.signalled and stay.tries > tries_before
      product.busy, product.has_label = false, is_tried_again or false
      if self.products then self.products:wake() end
    end,
  })
  self:look(product)
end

---@private
---@return number? seconds
function Steps:advance()
  local state, ledger = self.state, self.encoder.ledger
  -- A reload has put a real reader in a simulator's place, or the other way round.
  if state.ledger ~= ledger then
    state.ledger, state.stay, state.spent = ledger, nil, Spent.new()
  end
  if not self.options.input then
    state.product, state.reject_is_there = nil, nil
  end
  for change in self.station:changes() do
    if change.kind == "arrive" then state.look_at = 0 end
  end
  local other = writing[self.reader.name]
  if other and other:is_closed() then return REST_SECONDS end
  local field = self.station:field()
  local has_work = state.stay
    or state.product
    or state.reject_is_there
    or not state.spent:is_empty()
    or field.tags[1] and not self.options.input
  if not has_work or field.err and not state.product then return nil end
  local rest = (state.look_at or 0) - rfid.uptime()
  if rest > 0 then return rest end
  local product, signals = state.product, state.signals
  self:work()
  -- The next label may take the place of a finished one at once.
  local has_next = state.product and state.product ~= product or state.signals ~= signals
  state.look_at = rfid.uptime() + (has_next and 0 or REST_SECONDS)
  return state.look_at - rfid.uptime()
end

---@return number? seconds
function Steps:step()
  local ran, result = station.try(self.advance, self)
  if ran then return result end
  rfid.log.error(result)
  local product = self.state.product or {}
  product.looked, product.err = true, self.station:error("failed", "a filter has failed")
  self.state.look_at = rfid.uptime() + RETRY_SECONDS
  return RETRY_SECONDS
end

return Steps
