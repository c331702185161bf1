---Internal. Groups passages into loads by a light barrier, and gives each load its verdict.
local rfid = require "rfid"
local station = require "rfid.station"

-- A beam that is broken again this soon is the same load: the gap between a pallet and its truck.
local SAME_LOAD_SECONDS = 0.5
local MARGIN_SECONDS = 2
local LONGEST_SECONDS = 120
local MAX_LOADS, MAX_TAGS = 100, 10000

local loads = { MARGIN_SECONDS = MARGIN_SECONDS }

---@class rfid.PortalLoad
---@field pass boolean
---@field reason string? Why not.
---@field summary string
---@field passages rfid.Passage[]
---@field unsure rfid.Passage[]
---@field shipment string?
---@field missing table<string, integer>?
---@field extra table<string, integer>?

---@class rfid.OpenLoad
---@field began number
---@field ended number?
---@field doubt string? Why not all of it may have been seen.
---@field passages rfid.Passage[]
---@field unsure rfid.Passage[]

---@param open rfid.OpenLoad[]
---@param is_broken boolean
---@param change rfid.Change
function loads.beam(open, is_broken, change)
  local last = open[#open]
  if not is_broken then
    if last then last.ended = last.ended or change.uptime end
  elseif last and change.uptime - (last.ended or change.uptime) <= SAME_LOAD_SECONDS then
    last.ended = nil
  elseif #open >= MAX_LOADS then
    last.ended, last.doubt = nil, "overload"
  else
    local doubt = change.initial and "outage" or nil
    table.insert(open, { began = change.uptime, doubt = doubt, passages = {}, unsure = {} })
  end
end

---Ends a load whose beam stays broken.
---@param open rfid.OpenLoad[]
---@param now number
function loads.limit(open, now)
  local last = open[#open]
  if last and not last.ended and now - last.began > LONGEST_SECONDS then
    last.ended, last.doubt = now, "blocked"
  end
end

---@param load rfid.OpenLoad
---@param first number
---@param last number
---@return number seconds
local function distance(load, first, last)
  return math.max(load.began - last, first - (load.ended or math.huge), 0)
end

---@param load rfid.OpenLoad
---@param list rfid.Passage[]
---@param passage rfid.Passage
local function append(load, list, passage)
  if #list < MAX_TAGS then return table.insert(list, passage) end
  load.doubt = "overload"
end

---Gives a passage to the load that was nearest to the barrier at that time.
---@param open rfid.OpenLoad[]
---@param passage rfid.Passage
---@param crossed number
function loads.add_passage(open, passage, crossed)
  local nearest, least = nil, MARGIN_SECONDS
  for _, load in ipairs(open) do
    local seconds = distance(load, crossed, crossed)
    if seconds <= least then
      nearest, least = load, seconds
    end
  end
  if nearest then append(nearest, nearest.passages, passage) end
end

---Gives an unsure tag to every load that it may be a part of.
---@param open rfid.OpenLoad[]
---@param passage rfid.Passage
---@param first number
---@param last number
function loads.add_unsure(open, passage, first, last)
  for _, load in ipairs(open) do
    if distance(load, first, last) <= MARGIN_SECONDS then append(load, load.unsure, passage) end
  end
end

---@param counts table<string, integer>?
---@return integer
local function total(counts)
  local sum = 0
  for _, count in pairs(counts or {}) do
    sum = sum + count
  end
  return sum
end

---@param load rfid.PortalLoad
---@param list rfid.KitList
---@param shipment string|function|nil
---@return string? reason
local function check(load, list, shipment)
  if type(shipment) == "function" then
    shipment = shipment(load) or error("the function `shipment` gave no name", 0)
  end
  local names, tags = list:kits(), {}
  if not shipment and #names > 1 then error("the list has several: give `shipment`", 0) end
  for _, passage in ipairs(load.passages) do
    if passage.direction == "forward" then tags[#tags + 1] = passage.tag end
  end
  local result, err = list:check(shipment or names[1], tags)
  if not result then error(tostring(err), 0) end
  load.shipment, load.missing, load.extra = result.kit, result.missing, result.extra
  if #tags < #load.passages then return "backward" end
  return next(result.extra) and "extra" or not result.complete and "missing" or nil
end

---@param open rfid.OpenLoad
---@param list rfid.KitList?
---@param shipment string|function|nil
---@return rfid.PortalLoad
function loads.verdict(open, list, shipment)
  local load = { passages = open.passages, unsure = open.unsure }
  local ran, fault = true, not load.passages[1] and "no_read" or nil
  if list then
    ran, fault = station.try(check, load, list, shipment)
  end
  if not ran then rfid.log.error("portal: a load has no shipment: " .. tostring(fault)) end
  load.reason = open.doubt or not ran and "no_list" or load.unsure[1] and "unsure" or fault
  load.pass = not load.reason
  local words = { ("%d passed"):format(#load.passages) }
  local counts = { #load.unsure, total(load.missing), total(load.extra) }
  for index, word in ipairs { "unsure", "missing", "extra" } do
    if counts[index] > 0 then table.insert(words, ("%d %s"):format(counts[index], word)) end
  end
  load.summary = table.concat(words, ", ") .. (load.reason and (" (%s)"):format(load.reason) or "")
  return load
end

return loads
