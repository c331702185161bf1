---Internal. Looks at what is in a reader's field: for the script, and before touching a tag.
---Everything here runs in the reader's worker.
local features = require "rfid.internal.reader.features"
local id_forms = require "rfid.internal.base.id_forms"
local identity = require "rfid.internal.reader.identity"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local thresholds = require "rfid.internal.reader.thresholds"
local zones = require "rfid.internal.reader.zones"

local field = {}

-- One inventory can miss a tag that is there.
local LOOKS = 5
local LOOKS_FOR_SECOND_TAG = 3
local LOOKS_FOR_STRENGTH = 4
local ROUND_GAP_SECONDS = 0.01
local MOST_TIMEOUTS = 2

---@param device rfid.ReaderDevice
---@param point string?
---@return string[]?, rfid.Error?
local function points_to_search(device, point)
  local known = tables.index_of(device.points, point) or point and device.core:knows(point)
  if point and not known then
    return device.session:fail("range", "%s", text.unknown("read point", point, device.points))
  end
  return point and { point } or device.points
end

---Adds one round to `merged`. Two tags with one id stay two, if the reader tells them apart.
---@param merged rfid.Tag[]
---@param by_key table<string, rfid.Tag>
---@param round rfid.Tag[]
local function merge_round(merged, by_key, round)
  local counts = {}
  for _, tag in ipairs(round) do
    local name = table.concat({ tag.point, tag.id, tag.tid or "" }, "\0")
    local sighting = name .. "\0" .. (tag.antenna or 0)
    counts[sighting] = (counts[sighting] or 0) + 1
    local key = name .. "\0" .. (tag.tid and 1 or counts[sighting])
    local known = by_key[key]
    if not known then
      known, by_key[key], merged[#merged + 1] = tag, tag, tag
    elseif (tag.rssi or tag.signal or 0) > (known.rssi or known.signal or 0) then
      known.rssi, known.signal = tag.rssi, tag.signal
      known.phase, known.channel = tag.phase, tag.channel
      known.antenna, known.antenna_name = tag.antenna, tag.antenna_name
    end
    known.weak = known.weak and tag.weak
    known.reads, known.time = (known.reads or 0) + 1, tag.time
  end
end

---One inventory, which is repeated until the point answers or counts as failed.
---@param device rfid.ReaderDevice
---@param point string
---@param sought table<string, true>? Without it, the inventory counts for presence too.
---@return rfid.Tag[]?, rfid.Error?
local function read_point(device, point, sought)
  local timeouts = 0
  while true do
    local round, err
    if sought then
      round, err = device:inventory(point, "tags", sought)
    else
      round, err = device.scanner:inventory(point)
    end
    local seconds = not round and device.health:retry_seconds(point)
    timeouts = timeouts + (not round and err.code == "timeout" and 1 or 0)
    -- Beside other points it goes on until this one has failed, or their tags would be lost too.
    local may_go_on = timeouts < MOST_TIMEOUTS or device.points[2]
    if not (seconds and may_go_on and device.session:is_open()) then return round, err end
    -- Another silence would end the connection, though only this point may be at fault.
    if err.code == "timeout" and device.points[2] then device:ping() end
    device:pause(seconds)
  end
end

---Asks each point once, so that one that begins to fail does not delay a tag at the next.
---@param device rfid.ReaderDevice
---@param points string[]
---@param sought table<string, true>
---@param take fun(round: rfid.Tag[]): boolean?
---@return string[]? unread Nil if `take` has returned true.
local function read_each_once(device, points, sought, take)
  local unread = {}
  for _, point in ipairs(points) do
    local round, err = device:inventory(point, "tags", sought)
    if round and take(round) then return nil end
    if not round then table.insert(unread, point) end
    if not round and err.code == "timeout" then device:ping() end
  end
  return unread
end

---Calls `take` with one inventory of each point, until it returns true. A point that has failed is
---left out while there are others.
---@param device rfid.ReaderDevice
---@param points string[]
---@param sought table<string, true>?
---@param take fun(round: rfid.Tag[]): boolean?
---@return boolean? stopped Nil if no point answered, or one that has not failed did not.
---@return rfid.Error?
local function read_points(device, points, sought, take)
  local health = device.health
  local working, answered, failure, lost = health:working(points), false, nil, nil
  local remaining = working[1] and working or points
  if sought and working[2] then
    remaining = read_each_once(device, working, sought, take)
    if not remaining then return true end
    answered = #remaining < #working
  end
  for _, point in ipairs(remaining) do
    local round, err = read_point(device, point, sought)
    if round and take(round) then return true end
    if not round and not device.session:is_open() then return nil, err end
    answered, failure = answered or round ~= nil, failure or err
    lost = lost or not round and not health:has_failed(point) and err
  end
  if lost or failure and not answered then return nil, lost or failure end
  return false
end

---@param device rfid.ReaderDevice
---@param request rfid.InventoryOptions|{zones: rfid.Zones?}
---@return rfid.Tag[]?, rfid.Error?
function field.inventory(device, request)
  local points, err = points_to_search(device, not request.zones and request.point or nil)
  if not points then return nil, err end
  device.core:set_purpose "look" -- a replay may take more or fewer rounds
  if request.antenna and device.driver.check_antenna then
    device.driver:check_antenna(request.antenna)
  end
  local merged, by_key = {}, {}
  local ends = task.uptime() + math.max(request.duration, device.driver.look_seconds or 0)
  local function take(round)
    local wanted = {}
    for _, tag in ipairs(zones.label(request.zones, round)) do
      tag.weak = thresholds.is_weak(device, tag) or nil
      local at_antenna = not request.antenna or tag.antenna == request.antenna
      if at_antenna and (request.weak or not tag.weak) then wanted[#wanted + 1] = tag end
    end
    merge_round(merged, by_key, wanted)
  end
  while true do
    local _, failure = read_points(device, points, nil, take)
    if failure then return nil, failure end
    local unwanted = device.closing or device.operating and device.operating.abandoned
    if task.uptime() >= ends or unwanted then break end
    device:pause(ROUND_GAP_SECONDS)
  end
  device.scanner:note_inventory(#points == #device.points)
  if request.zones then merged = zones.choose(device.core, merged, request.point) end
  -- Tags that collide cannot be listed, but the field is not empty.
  local blind = not merged[1] and device.health:blind_spot(request.point)
  if blind and blind.code == "many_tags" then return nil, blind end
  return merged
end

---A search may end at the first antenna that hears its tag, so a whole inventory has the last word.
---@param device rfid.ReaderDevice
---@param antennas integer[]
---@param round rfid.Tag[]
---@param tag rfid.Tag One of its tags.
---@return boolean
local function is_heard_by(device, antennas, round, tag)
  local function shows_it(reads)
    for _, read in ipairs(reads) do
      if read.id == tag.id and tables.index_of(antennas, read.antenna) then return true end
    end
    return false
  end
  return shows_it(round) or shows_it(read_point(device, tag.point, {}) or {})
end

---Looks until one of `ids` shows, and returns the tags that were seen at that point. The list is
---empty if none is there. If one may be at a point that has failed, that is an error.
---@param device rfid.ReaderDevice
---@param point string?
---@param ids table<string, true>
---@param also string? An id that has to be listed if it is there, but that does not end the search.
---@param antennas integer[]? Only a read by one of these counts.
---@return rfid.Tag[]?, rfid.Error?
function field.search(device, point, ids, also, antennas)
  local points, err = points_to_search(device, point)
  if not points then return nil, err end
  local sought, tags = also and tables.merge(ids, { [also] = false }) or ids, {}
  local function take(round)
    for _, tag in ipairs(round) do
      if ids[tag.id] and (not antennas or is_heard_by(device, antennas, round, tag)) then
        merge_round(tags, {}, round)
        return true
      end
    end
  end
  local looks, ends = 0, task.uptime() + (device.driver.look_seconds or 0)
  repeat
    local found, failure = read_points(device, points, sought, take)
    if found or failure then return found and tags, failure end
    looks = looks + 1
    device:do_urgent_work()
    if looks >= LOOKS and task.uptime() < ends then device:pause(ROUND_GAP_SECONDS) end
  until looks >= LOOKS and task.uptime() >= ends
  local blind = device.health:blind_spot(point)
  return not blind and tags or nil, blind
end

---@param tags rfid.Tag[]
---@param id string
---@return rfid.Tag?
function field.find(tags, id)
  for _, tag in ipairs(tags) do
    if tag.id == id then return tag end
  end
  return nil
end

---One inventory that shows a tag alone may have missed a second.
---@param device rfid.ReaderDevice
---@param found rfid.Tag
---@param tags rfid.Tag[]
---@return rfid.Tag[]?, rfid.Error?
local function look_for_second_tag(device, found, tags)
  for _ = 2, #tags == 1 and LOOKS_FOR_SECOND_TAG or 0 do
    local round, err = read_point(device, found.point, {})
    if not round then return nil, err end
    for _, tag in ipairs(round) do
      if tag.id ~= found.id then return { found, tag } end
    end
  end
  return tags
end

---For a reader whose command goes to all other tags if it misses its own: refuses a weak tag, which
---is likely to be missed.
---@param device rfid.ReaderDevice
---@param found rfid.Tag
---@return true?, rfid.Error?
local function check_strong_enough(device, found)
  local tag = found
  for _ = 1, LOOKS_FOR_STRENGTH do
    if tag and not thresholds.is_weak(device, tag) then return true end
    local round, err = read_point(device, found.point, {})
    if not round then return nil, err end
    tag = field.find(round, found.id)
  end
  return device.session:fail(
    "weak",
    "tag %s is below the threshold, and a command that misses it would hit the tags beside it",
    found.id
  )
end

---@param target rfid.Target
---@param tags rfid.Tag[]
---@param found rfid.Tag
local function note_place(target, tags, found)
  target.point, target.seen, target.beside = found.point, found, {}
  for _, other in ipairs(tags) do
    if other.id ~= target.id then table.insert(target.beside, other.id) end
  end
end

---Does for `confirm` in a hold, with one read of the TID or with no command. Nil if it cannot.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param changing boolean?
---@return rfid.Tag[]?
local function confirm_held(device, target, changing)
  local hold = target.hold
  local tags = hold and hold:recent_look(changing, target.new_id ~= nil)
  if not tags then return nil end
  note_place(target, tags, target.seen or hold.seen)
  if not (hold:is_in_touch(changing) or identity.check_by_reading(device, target, target.seen)) then
    return nil
  end
  -- Its TID has shown which tag answers, so the driver need send nothing to find that out.
  local check_target = device.driver.memory.check_target
  return (not check_target or check_target(device.driver, target, false)) and tags or nil
end

---Makes sure that the target is there and that nothing else answers to its id, and sets its point.
---It sees weak tags too, since a command reaches them.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param changing boolean? It is about to be changed.
---@return rfid.Tag[]? tags All those at that point.
---@return rfid.Error?
function field.confirm(device, target, changing)
  local session = device.session
  if not features.has(device, "passwords") and (target.password or ""):find "[^0]" then
    return device:unsupported "send a tag a password"
  end
  local known = confirm_held(device, target, changing)
  if known then return known end
  local zone = target.zone or {}
  local tags, err =
    field.search(device, target.point, { [target.id] = true }, target.new_id, zone.antennas)
  if not tags then return nil, err end
  local found = field.find(tags, target.id)
  if not found then
    local hint = id_forms.without_pc(target.id) and ", and it " .. id_forms.pc_in_front(target.id)
      or ""
    local blind = zone.name and device.health:blind_spot(zone.name)
    if blind then return nil, blind end
    local cause = "tag %s is not in the %s (hold it nearer the antenna)%s"
    return session:fail(
      "no_tag",
      cause,
      target.id,
      zone.name and "zone " .. zone.name or "field",
      hint
    )
  end
  if changing and device.options.one_tag then
    tags, err = look_for_second_tag(device, found, tags)
    if not tags then return nil, err end
  end
  note_place(target, tags, found)
  for _, other in ipairs(tags) do
    if other ~= found and other.id == target.id then
      return session:fail("many_tags", "more than one tag answers to %s (take one away)", target.id)
    end
  end
  if target.alone and #tags > 1 then
    err = select(2, session:fail("many_tags", "tag %s is not alone in the field", target.id))
    err.is_joined = true
    return nil, err
  end
  if changing and device.options.one_tag and #tags > 1 then
    return session:fail("many_tags", "%d tags are in the field, and one_tag allows one", #tags)
  end
  if changing and features.may_hit_others(device) and #tags > 1 then
    local strong, weak = check_strong_enough(device, found)
    if not strong then return nil, weak end
  end
  local same, unlike = identity.check(device, target, found)
  local check_target = (device.driver.memory or {}).check_target
  if check_target then
    local sound, fault = device:retrying(check_target, device.driver, target, same and changing)
    if not sound then return nil, fault end
  end
  if not same then return nil, unlike end
  if target.hold then target.hold:note_look(tags, found) end
  return tags
end

return field
