---Internal. The labels of products that have had their signal. While such a label stays around, it
---is not taken for the next product's.
local rfid = require "rfid"

-- A label at the edge of the field drops out now and then. Only a longer gap counts as gone.
local GONE_SECONDS = 3

---@class rfid.SpentLabels
---@field private labels table<string, {id: string, tid: string?, seen_at: number}> By TID or id.
local Spent = {}
Spent.__index = Spent

---@return rfid.SpentLabels
function Spent.new()
  return setmetatable({ labels = {} }, Spent)
end

---@param tag rfid.Tag
function Spent:add(tag)
  self.labels[tag.tid or tag.id] = { id = tag.id, tid = tag.tid, seen_at = rfid.uptime() }
end

---@param tag rfid.Tag
---@return boolean
function Spent:has(tag)
  local has = (self.labels[tag.tid or tag.id] or self.labels[tag.id]) ~= nil
  -- Two labels with one id hide their TIDs. Once this one's is known, the roll's others are free.
  self.labels[tag.id] = nil
  if has then self:add(tag) end
  return has
end

---@return boolean
function Spent:is_empty()
  return next(self.labels) == nil
end

---Forgets those that have gone. One without a TID has at the first look that lacks it, since the
---next label may have the same id.
---@param look rfid.Field
function Spent:note_look(look)
  local now, near, weak = rfid.uptime(), {}, {}
  for _, tag in ipairs(look.tags) do
    near[tag.id] = true
  end
  for _, tag in ipairs(look.weak) do
    weak[tag.id] = true
  end
  for key, label in pairs(self.labels) do
    if weak[label.id] or look.tags[2] and near[label.id] then label.seen_at = now end
    local is_gone = label.tid and now - label.seen_at > GONE_SECONDS
      or not (label.tid or near[label.id])
    if is_gone then self.labels[key] = nil end
  end
end

return Spent
