---Internal. Tells the tags of a look apart by their TIDs, when it shows more than one.
local station = require "rfid.station"

local crowd = {}

---@param tag rfid.Tag
---@return number
local function strength_of(tag)
  return tag.rssi or tag.signal or 0
end

---A tag that several read points hear is one tag, if its TID shows that.
---@param reader rfid.Reader
---@param tags rfid.Tag[]
---@return rfid.Tag[]
function crowd.distinct(reader, tags)
  local best, points = nil, {}
  for _, tag in ipairs(tags[2] and tags or {}) do
    if tag.id ~= tags[1].id or points[tag.point] then return tags end
    local tid, err = station.identify(reader, tag)
    points[tag.point], tag.tid = true, tid or nil
    if tid and (not best or tid == best.tid) then
      best = best and strength_of(best) >= strength_of(tag) and best or tag
    elseif not (err and err.code == "no_tag") then -- a far read point hears it only now and then
      return tags
    end
  end
  return best and { best } or tags
end

---Keeps a crowd's labels, in case the product is rejected for it. Their TIDs are read only once the
---crowd has lasted, since searching for a label that has just left takes long.
---@param reader rfid.Reader
---@param product rfid.CommissionProduct
---@param tags rfid.Tag[]
function crowd.note_labels(reader, product, tags)
  local earlier = {}
  for _, label in ipairs(product.labels or {}) do
    earlier[label.id] = label
  end
  product.labels = tags[2] and tags or nil
  for _, label in ipairs(product.labels or {}) do
    local known = earlier[label.id]
    label.tid = known and (known.tid or station.identify(reader, label)) or nil
  end
end

return crowd
