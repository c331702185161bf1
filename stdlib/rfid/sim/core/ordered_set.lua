-- Internal. A set that keeps its order of insertion, and adds and removes in constant time.

local EDGE = {} -- comes before the first item and after the last

---@class rfid.sim.OrderedSet
---@field count integer
---@field private following table
---@field private preceding table
local OrderedSet = {}
OrderedSet.__index = OrderedSet

---@return rfid.sim.OrderedSet
function OrderedSet.new()
  local set = { count = 0, following = { [EDGE] = EDGE }, preceding = { [EDGE] = EDGE } }
  return setmetatable(set, OrderedSet)
end

---@param item any
---@return boolean
function OrderedSet:has(item)
  return self.following[item] ~= nil
end

---Appends an item. One that is there already keeps its place.
---@param item any
function OrderedSet:add(item)
  if self:has(item) then return end
  local last = self.preceding[EDGE]
  self.following[last], self.following[item] = item, EDGE
  self.preceding[item], self.preceding[EDGE] = last, item
  self.count = self.count + 1
end

---@param item any
---@return boolean # whether it was there
function OrderedSet:remove(item)
  local before, after = self.preceding[item], self.following[item]
  if after == nil then return false end
  self.following[before], self.preceding[after] = after, before
  self.following[item], self.preceding[item] = nil, nil
  self.count = self.count - 1
  return true
end

---@return any # nil when empty
function OrderedSet:first()
  if self.count > 0 then return self.following[EDGE] end
end

---Iterates in order. The loop may remove the current item, and no other.
---@return fun(): any
function OrderedSet:items()
  local following = self.following
  local upcoming = following[EDGE]
  return function()
    local item = upcoming
    if item == EDGE then return nil end
    upcoming = following[item]
    return item
  end
end

---@return any[]
function OrderedSet:list()
  local list = {}
  for item in self:items() do
    list[#list + 1] = item
  end
  return list
end

return OrderedSet
