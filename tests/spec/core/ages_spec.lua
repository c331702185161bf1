local ages = require "rfid.internal.state.ages"

local HOUR, DAY, YEAR = 3600, 86400, 365 * 86400
local BEGINNING = 1772460000

-- A station whose true time is known. It fails as soon as an entry expires before its time.
local function station(days)
  local self = { now = BEGINNING, marks = {}, written = {}, expired = 0 }
  -- An entry each hour. `clock` gives the time that the station believes.
  function self.run(hours, clock)
    local run = ages.begin_run(self.marks)
    for hour = 0, hours do
      self.now = self.now + (hour > 0 and HOUR or 1)
      table.insert(self.written, self.now)
      local time = clock and clock(self.now, hour) or self.now
      ages.add_mark(self.marks, run, { id = #self.written, time = time, uptime = hour * HOUR })
      self.expired = math.max(self.expired, ages.last_expired(self.marks, days * DAY))
      assert(self.expired == 0 or self.now - self.written[self.expired] >= days * DAY, "too soon")
    end
  end
  function self.shifts(count, hours, clock)
    for _ = 1, count do
      self.run(hours, clock)
      self.now = self.now + DAY - hours * HOUR
    end
  end
  function self.oldest_days()
    return (self.written[#self.written] - self.written[self.expired + 1]) / DAY
  end
  return self
end

local function off_by(seconds)
  return function(now)
    return now + seconds
  end
end

local function from_1970(_, hour)
  return hour * HOUR
end

describe("journal entries", function()
  it("expire on a station that never stops, and on one that runs for moments", function()
    local steady, brief = station(30), station(365)
    steady.run(40 * 24)
    brief.shifts(500, 0)
    assert.near(30, steady.oldest_days(), 0.5)
    assert.near(365, brief.oldest_days(), 5)
    assert.equal(256, #brief.marks)
  end)

  it("expire on a station that starts in 1970 each day, and is then given the time", function()
    local site = station(10)
    site.shifts(30, 2, function(now, hour)
      return hour == 0 and 5 or now
    end)
    assert.near(10, site.oldest_days(), 2.5)
  end)

  it("expire by the time that a station has run, if it never has the time", function()
    local site = station(2)
    site.shifts(20, 8, from_1970)
    assert.near(6, site.oldest_days(), 1)
  end)

  it("stay for their time, and then expire, when the clock goes far off for good", function()
    for _, seconds in ipairs { 10 * YEAR, 90 * DAY, -20 * DAY, -BEGINNING } do
      local site = station(10)
      site.shifts(15, 2)
      site.shifts(40, 2, off_by(seconds))
      assert.near(10, site.oldest_days(), 2.5)
    end
  end)

  it("never expire early, whatever the clock shows for single shifts", function()
    local WRONG = { 50 * YEAR, YEAR, 40 * DAY, 3 * DAY, -3 * DAY, -40 * DAY, -YEAR, -BEGINNING }
    for _, seconds in ipairs(WRONG) do
      for _, from_hour in ipairs { 0, 2 } do
        local site = station(7)
        for _ = 1, 4 do
          site.shifts(9, 4)
          site.shifts(1, 4, function(now, hour)
            return now + (hour >= from_hour and seconds or 0)
          end)
        end
        site.shifts(60, 1)
        assert(site.oldest_days() < 10)
      end
    end
  end)
end)
