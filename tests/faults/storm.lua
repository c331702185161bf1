-- Does random things to one simulator and its script, and then lets all be well again.
local Faults = require "rfid.sim.core.faults"
local background = require "rfid.internal.base.background"
local story = require "story"
local test = require "rfid.test"
local text = require "rfid.internal.base.text"

local STEPS = 50
local LONGEST_STEP_MILLISECONDS = 700
local KNOWN_TAGS = 8
local KINDS = text.sorted_keys(Faults.KINDS)

local Storm = {}
Storm.__index = Storm

function Storm.new(sim, line, random)
  local crowd = sim.capacity or line.script.crowd or 3
  local self = { sim = sim, line = line, random = random, crowd = crowd, tags = {} }
  return setmetatable(self, Storm)
end

function Storm:pick(list)
  return list[self.random:integer(1, #list)]
end

-- A new tag, or one of the latest.
function Storm:some_tag()
  local sim, script, n = self.sim, self.line.script, #self.tags + 1
  if n > self.crowd and self.random:chance(0.7) then
    return self.tags[self.random:integer(math.max(1, n - KNOWN_TAGS), n - 1)]
  end
  local gen2 = self.line.gen2
  local id = script.id and (gen2 or #sim:make_id(n) == 8) and script.id(n) or sim:make_id(n)
  local point = self.random:chance(0.15) and self.random:integer(1, math.min(2, #sim.points)) or 1
  self.tags[n] =
    sim:place(id, { new = true, point = point, kill_password = gen2 and "0BADCAFE" or nil })
  sim:remove(self.tags[n])
  return self.tags[n]
end

function Storm:bring_tag()
  local sim, tag = self.sim, self:some_tag()
  local others = sim:tags()
  if #others >= self.crowd and self.random:chance(0.85) then sim:remove(others[1]) end
  sim:place(tag)
  story.tell("%s comes to antenna %d", tag.id, tag.antenna)
end

function Storm:fill_field()
  for _ = 1, self.crowd do
    self:bring_tag()
  end
end

function Storm:take_tag()
  local tags = self.sim:tags()
  if not tags[1] then return end
  local tag = self:pick(tags)
  self.sim:remove(tag)
  story.tell("%s goes", tag.id)
end

-- Tags at the edge of the field come straight back, also in the middle of an operation.
function Storm:let_tags_bounce()
  local sim, field = self.sim, self.sim.machine.field
  local leave = field.leave
  local function come_back(tag)
    if self.is_calm then return end
    if sim.capacity and self.random:chance(0.7) then
      for _, other in ipairs(sim:tags()) do
        leave(field, other)
      end
    end
    sim:place(tag)
    story.tell("%s is back", tag.id)
  end
  function field.leave(_, tag)
    local left = leave(field, tag)
    if left and self.random:chance(0.5) then
      background.after(self:pick { 0.01, 0.03, 0.1, 0.3, 1 }, function()
        come_back(tag)
      end)
    end
    return left
  end
end

function Storm:flip_input()
  local count = self.sim.input_count
  if count > 0 then self.sim:set_input(math.min(count, 4), self.random:chance(0.5)) end
end

function Storm:arm(kind, on)
  local random, options = self.random, { on = on }
  if kind == "late_reply" then options.delay = self:pick { 0.05, 0.4, 1.1, 2.5, 5.5, 8 } end
  if kind == "swap_before" then options.with = self:some_tag() end
  if kind ~= "swap_before" and random:chance(0.25) then
    options.rate = self:pick { 0.02, 0.1, kind == "missed_read" and 0.7 or 0.3 }
  else
    options.count, options.after = random:integer(1, 2), random:integer(0, 1) * random:integer(0, 5)
  end
  if self.keeps_tags and kind:find "^leave" then return end
  self.sim:fault(kind, options)
end

function Storm:arm_fault()
  local kind = self:pick(self.kinds)
  self:arm(kind, self.random:chance(0.7) and self:pick(text.sorted_keys(Faults.KINDS[kind])) or nil)
end

-- Two faults on one change are where a guard is most easily wrong, and chance seldom pairs them.
function Storm:arm_pair()
  local on = self:pick { "write", "write", "write", "write_id", "lock", "kill" }
  local first = self:pick(self.random:chance(0.5) and { "leave_before", "swap_before" } or KINDS)
  for _, kind in ipairs { first, self:pick(KINDS) } do
    if Faults.KINDS[kind][on] then self:arm(kind, on) end
  end
end

-- Just as a tag is to be changed, one takes its place that looks as if the change had worked.
function Storm:send_impostor(call)
  local renames = call.method == "write_id"
  if self.is_calm or not (renames or call.tid) or not self.random:chance(self.impostors or 0) then
    return
  end
  local sim, named = self.sim, self.sim:tag(call.id)
  if not named then return end
  local options = { new = true, antenna = named.antenna, kill_password = "0BADCAFE" }
  local impostor = sim:place(renames and call.arguments[2] or call.id, options)
  sim:remove(impostor)
  story.count "impostors"
  sim:fault("swap_before", { on = call.method, with = impostor })
end

function Storm:clear_faults()
  self.sim:clear_faults()
end

function Storm:break_antenna()
  local sim = self.sim
  local antenna = self.random:integer(1, math.min(2, sim.machine.device.antenna_count))
  story.count "broken antennas"
  story.tell("antenna %d breaks", antenna)
  sim:break_antenna(antenna)
  background.after(self:pick { 0.1, 0.5, 2, 12 }, function()
    story.tell("antenna %d is repaired", antenna)
    sim:repair_antenna(antenna)
  end)
end

function Storm:reload()
  story.count "reloads"
  background.spawn(test.reload)
end

function Storm:reboot()
  local downtime = self:pick { 0, 0.2, 1, 3 }
  story.count "reboots"
  story.tell("reboot, for %g s", downtime)
  self.sim:reboot(downtime)
end

function Storm:drop_link()
  story.tell "the link drops"
  self.sim:drop_link()
end

function Storm:pull_cable()
  if self.replug then return end
  story.count "pulled cables"
  story.tell "the cable is pulled"
  self.sim:unplug()
  self.replug = background.after(self:pick { 0.1, 0.5, 2, 4, 12 }, function()
    self:plug()
  end)
end

function Storm:plug()
  if not self.replug then return end
  story.tell "the cable is back"
  self.replug:cancel()
  self.replug = nil
  self.sim:plug()
end

local WEIGHTS = {
  bring_tag = 8,
  fill_field = 2,
  take_tag = 3,
  flip_input = 3,
  arm_fault = 8,
  arm_pair = 6,
  clear_faults = 2,
  break_antenna = 1,
  reload = 2,
  reboot = 1,
  drop_link = 1,
  pull_cable = 1,
}
local DISTURBANCES =
  { arm_fault = 8, clear_faults = 3, reload = 4, reboot = 1, drop_link = 1, pull_cable = 1 }

-- Each run leaves some things out, so that what is left can go deep instead of drowning.
function Storm:choose_actions(weights, kinds)
  local random, actions = self.random, {}
  self.kinds = { self:pick(kinds) }
  for _, kind in ipairs(kinds) do
    if random:chance(0.4) then table.insert(self.kinds, kind) end
  end
  for _, action in ipairs(text.sorted_keys(weights)) do
    for _ = 1, (action == "bring_tag" or random:chance(0.7)) and weights[action] or 0 do
      table.insert(actions, action)
    end
  end
  return actions
end

function Storm:rage()
  local random, actions = self.random, self:choose_actions(WEIGHTS, KINDS)
  self.impostors = self.line.gen2 and random:chance(0.5) and 0.2 or 0
  if random:chance(0.5) then self:let_tags_bounce() end
  self:fill_field()
  for _ = 1, random:integer(STEPS // 4, STEPS) do
    test.wait(random:integer(0, LONGEST_STEP_MILLISECONDS) / 1000)
    self[self:pick(actions)](self)
  end
end

-- In the background until the calm, and without moving tags or inputs, which a scene does.
function Storm:disturb()
  local kinds = {}
  for _, kind in ipairs(KINDS) do
    kinds[#kinds + 1] = kind ~= "swap_before" and kind or nil
  end
  local actions = self:choose_actions(DISTURBANCES, kinds)
  local longest = self:pick { 1000, 3000, 8000 }
  background.spawn(function()
    while actions[1] do
      background.sleep(self.random:integer(0, longest) / 1000)
      if self.is_calm then return end
      self[self:pick(actions)](self)
    end
  end)
end

-- Tags stay where they are, but for those that are more than the reader can tell apart.
function Storm:calm()
  local sim, counts = self.sim, {}
  story.tell "calm"
  self.is_calm = true
  sim:clear_faults()
  self:plug()
  for antenna = 1, sim.machine.device.antenna_count do
    sim:repair_antenna(antenna)
  end
  for number = 1, sim.input_count do
    sim:set_input(number, false)
  end
  for _, tag in ipairs(sim:tags()) do
    counts[tag.antenna] = (counts[tag.antenna] or 0) + 1
    if counts[tag.antenna] > (sim.capacity or math.huge) then sim:remove(tag) end
  end
end

return Storm
