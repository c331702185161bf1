---Internal. A live table of the tags that are present, for aiming antennas.
local handles = require "rfid.internal.device.handles"
local tags = require "tagloom.display.tags"
local task = require "rfid.core.task"
local text = require "tagloom.display.text"

local FRAME_SECONDS = 0.25
local RATE_SECONDS = 1
local BAR_CELLS = 10
local WEAKEST_DBM, STRONGEST_DBM = -80, -30
local ROWS_WITHOUT_TERMINAL = 50

---@class rfid.ReadRate
---@field reads integer
---@field since number
---@field per_second number?

---@param screen rfid.Screen
---@param tag rfid.Tag
---@param strongest integer What fills the bar for a strength without a unit.
---@return string
local function bar(screen, tag, strongest)
  local share = tag.rssi and (tag.rssi - WEAKEST_DBM) / (STRONGEST_DBM - WEAKEST_DBM)
    or tag.signal and tag.signal / strongest
  if not share then return "" end
  local cells = math.min(math.max(math.ceil(share * BAR_CELLS), 1), BAR_CELLS)
  local style = share < 0.25 and "red" or share < 0.5 and "yellow" or "green"
  return screen:paint(style, ("#"):rep(cells)) .. screen:paint("dim", ("."):rep(BAR_CELLS - cells))
end

---@param rate rfid.ReadRate?
---@param reads integer
---@return rfid.ReadRate
local function measure(rate, reads)
  local now = task.uptime()
  if reads < (rate and rate.reads or math.huge) then return { reads = reads, since = now } end
  if now - rate.since < RATE_SECONDS then return rate end
  return { reads = reads, since = now, per_second = (reads - rate.reads) / (now - rate.since) }
end

---@param rate rfid.ReadRate
---@return string
local function shown(rate)
  return rate.per_second and ("%.0f"):format(rate.per_second) or "-"
end

---Takes an inventory if the reader does its own smoothing, and otherwise returns nil. Such a reader
---reports a tag only once, so only an inventory gives its current strength, and its read rate is
---unknown.
---@param reader rfid.Reader
---@return table<string, rfid.Tag>? by_id_and_point
local function fresh_reads(reader)
  local device, seen = handles[reader].device, {}
  if not device.scanner:relies_on_reports() then return nil end
  for _, tag in
    ipairs(device.connection.online and reader:inventory { timeout = 0, weak = true } or {})
  do
    seen[tag.id .. " " .. tag.point] = tag
  end
  return seen
end

---@param reader rfid.Reader
---@param screen rfid.Screen
---@param state {rates: table<string, rfid.ReadRate>, total: rfid.ReadRate?, strongest: integer}
---@return string[] lines
local function frame(reader, screen, state)
  local fresh, present, err = fresh_reads(reader), reader:present()
  local room = screen.height and math.max(screen.height - 1, 4) or ROWS_WITHOUT_TERMINAL
  local rows, rates = {}, {}
  for index = 1, math.min(#present, room) do
    local key = present[index].id .. " " .. present[index].point
    local tag = fresh and (fresh[key] or { id = present[index].id, point = present[index].point })
      or present[index]
    local id, point, antenna = tags.whereabouts(tag)
    rates[key] = fresh and {} or measure(state.rates[key], tag.reads or 0)
    state.strongest = math.max(state.strongest, tag.signal or 0)
    local strength = bar(screen, tag, state.strongest)
    rows[index] = { id, point, antenna, tags.strength(tag), strength, shown(rates[key]) }
  end
  state.rates, state.total = rates, fresh and {} or measure(state.total, reader:stats().reads)
  local status = err and screen:paint("red", text.printable(err))
    or ("%s: %s, %s reads/s"):format(
      text.printable(reader.name),
      tags.counted(#present),
      shown(state.total)
    )
  local content = screen:wrap(status .. "  (Ctrl-C ends this)", 2)
  -- The last known tags of an offline reader would look as if they were being read.
  if #rows > 0 and not err then
    content = content
      .. "\n"
      .. screen:table({ "ID", "POINT", "ANT", "SIGNAL", "", "READS/S" }, rows)
  end
  local lines = {}
  for line in content:gmatch "[^\n]+" do
    lines[#lines + 1] = line
  end
  if #lines <= room then return lines end
  lines[room] = screen:paint("dim", "...")
  return { table.unpack(lines, 1, room) }
end

---Draws until its task is cancelled.
---@param reader rfid.Reader
---@param screen rfid.Screen
---@param write fun(text: string)
return function(reader, screen, write)
  local state, drawn = { rates = {}, strongest = 1 }, 0
  while true do
    local lines = frame(reader, screen, state)
    if screen.terminal then
      -- Line wrapping is switched off, so that the cursor can go back up by one row per line.
      local back = drawn > 0 and ("\r\27[%dA"):format(drawn) or ""
      write(back .. "\27[?7l" .. table.concat(lines, "\27[K\n") .. "\27[K\n\27[?7h\27[J")
    else
      write(table.concat(lines, "\n") .. "\n\n")
    end
    drawn = #lines
    -- Redraw less often for a very large field, so that listing it does not delay events.
    task.sleep(math.max(screen.terminal and FRAME_SECONDS or 1, reader:stats().present / 20000))
  end
end
