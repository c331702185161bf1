---Internal. Gives each tag to one of the rules that it fits, so that as many places as possible
---are filled. A tag that finds its rules full may move others along to rules that have room.
local pace = require "rfid.internal.base.pace"

---@class rfid.KitCandidate
---@field tag rfid.Tag
---@field groups rfid.RuleGroup[] Those that it fits.
---@field place rfid.RuleGroup? The one that it was given to.

---@param candidates rfid.KitCandidate[] Each gets its `place`, if there is one.
---@param capacity fun(group: rfid.RuleGroup): integer
return function(candidates, capacity)
  local holders, filled, hopeless = {}, {}, {}

  local function put(candidate, group)
    if candidate.place then filled[candidate.place] = filled[candidate.place] - 1 end
    candidate.place, filled[group] = group, (filled[group] or 0) + 1
    if #candidate.groups > 1 then
      holders[group] = holders[group] or {}
      table.insert(holders[group], candidate)
    end
  end

  ---Breadth first, through the rules that are full. `mover` says who would move into each.
  local function make_room(newcomer)
    local mover, queue, position = {}, { newcomer }, 1
    while queue[position] do
      local candidate = queue[position]
      position = position + 1
      for _, group in ipairs(candidate.groups) do
        if not mover[group] and not hopeless[group] then
          mover[group] = candidate
          if (filled[group] or 0) < capacity(group) then return group, mover end
          for _, holder in ipairs(holders[group] or {}) do
            if holder.place == group then queue[#queue + 1] = holder end
          end
        end
      end
      pace()
    end
    -- Rules from which no room could be reached never get any, so no later search enters them.
    for group in pairs(mover) do
      hopeless[group] = true
    end
    return nil
  end

  for _, candidate in ipairs(candidates) do
    local group, mover = make_room(candidate)
    while group do
      local moving = mover[group]
      local vacated = moving.place
      put(moving, group)
      group = vacated
    end
  end
end
