---Internal. What the status page shows of a portal.
local features = require "rfid.portal.features"
local judgement = require "rfid.portal.judgement"
local rfid = require "rfid"

local KEPT_PLOTS = 6
local STANDING_SECONDS = 5

local board = {}

---@param state rfid.PortalState
---@param passage rfid.Passage
---@param verdict string
---@param track rfid.PortalTrack
function board.add_plot(state, passage, verdict, track)
  table.insert(state.plots, 1, { passage = passage, verdict = verdict, track = track })
  state.plots[KEPT_PLOTS + 1] = nil
end

---It is drawn only when someone looks, since most of a pallet's plots are never seen.
---@param kept table
---@return rfid.BoardPlot
local function plot_of(kept)
  local passage, lines, samples = kept.passage, { {}, {} }, kept.track:samples()
  judgement(samples) -- sorts and completes them
  for _, slice in ipairs(features.slices(samples)) do
    for side, line in ipairs(lines) do
      if slice[side] then table.insert(line, { slice.time - samples[1].time, slice[side] }) end
    end
  end
  local note = passage.reason:gsub("_", " ")
  if passage.direction then note = ("%s, confidence %.2f"):format(note, passage.confidence) end
  return {
    title = passage.tag.id,
    verdict = kept.verdict,
    note = note,
    time = passage.time,
    from = lines[1],
    to = lines[2],
  }
end

---@param state rfid.PortalState
---@param title string
---@return rfid.Board
function board.describe(state, title)
  local shown = { state = "waiting", kit = title, last = state.last, plots = {} }
  if state.loads[1] then
    shown.state = "checking"
  elseif state.last and rfid.uptime() < state.last.uptime + STANDING_SECONDS then
    shown.state = state.last.pass and "pass" or "fail"
  end
  for index, kept in ipairs(state.plots) do
    kept.plot = kept.plot or plot_of(kept)
    shown.plots[index] = kept.plot
  end
  return shown
end

return board
