---Portals: which way a tag went through a door, and whether it moved at all.
local Portal = require "rfid.portal.station"
local judgement = require "rfid.portal.judgement"
local sides = require "rfid.portal.sides"
local station = require "rfid.station"

local portal = {}

---@class rfid.PortalRead
---@field time number In seconds.
---@field antenna integer?
---@field point string?
---@field rssi number?
---@field phase number? In degrees.
---@field channel integer?

---Judges the reads of one tag, which may be in any order. It changes and remembers nothing.
---@param reads rfid.PortalRead[]
---@param options {from: rfid.PortalSide, to: rfid.PortalSide}
---@return rfid.PortalVerdict
function portal.judge(reads, options)
  station.argument("portal.judge: the reads", reads, { "table", required = true })
  options = station.options("portal.judge", options, { from = "any", to = "any" })
  local sample_of, samples = sides.sampler("portal.judge", options), {}
  for _, read in ipairs(reads) do
    samples[#samples + 1] = sample_of(read)
  end
  return (judgement(samples))
end

---Watches a door, and gives one `passage` for each tag that goes through it.
---@type fun(reader: rfid.Reader, options: rfid.PortalOptions): rfid.Portal
portal.station = Portal.new

return portal
