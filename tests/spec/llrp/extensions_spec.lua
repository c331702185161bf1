-- Phase, fine RSSI, channel, TID and time with each read.
local bench = require "bench"
local rfid = require "rfid"

local function open(sim_options, options)
  options = options or {}
  options.sim = sim_options
  return bench.open("llrp+sim://", options)
end

local function reads_of(reader, count)
  local reads = {}
  reader:on("read", function(tag)
    reads[#reads + 1] = tag
  end)
  bench.wait_for(function()
    return #reads >= (count or 0)
  end, 30)
  return reads
end

local function first_tag(reader, sim)
  sim:place(sim:make_id(1), { rssi = -52.25 })
  bench.online(reader)
  return bench.succeeds(reader:inventory())[1]
end

local function fields_of(tag)
  local names = {}
  for _, name in ipairs { "channel", "phase", "tid" } do
    names[#names + 1] = tag[name] and name
  end
  return table.concat(names, " ") .. " " .. tag.rssi
end

describe("a read", function()
  for expected, way in pairs {
    ["channel -52.0"] = {},
    ["channel phase tid -52.25"] = { maker = "impinj", omit_repeats = true },
    ["channel phase -52.0"] = { maker = "zebra" },
    ["channel phase -52.25"] = { maker = "impinj", refused_extensions = { "tid" } },
  } do
    it("has " .. expected, function()
      local reader, sim = open(way)
      assert.same(expected, fields_of(first_tag(reader, sim)))
      local arrived
      reader:on("arrive", function(tag)
        arrived = tag
      end)
      assert.same(expected, fields_of(reads_of(reader, 20)[20]))
      assert.same(expected, fields_of(arrived))
      bench.succeeds(reader:write(arrived, { data = "ok" }))
    end)
  end

  it("has none of it with extensions = false", function()
    local reader, sim = open({ maker = "impinj" }, { extensions = false })
    assert.same(" -52.0", fields_of(first_tag(reader, sim)))
    assert.same(0, sim:count "CUSTOM_MESSAGE")
  end)

  for name, url in pairs { impinj = "llrp", zebra = "llrp", RF690R = "simatic" } do
    it("has a phase that turns with the distance, on " .. name, function()
      local way = url == "llrp" and { maker = name, hopping = false } or { model = name }
      way.radio = true
      local reader, sim = bench.open(url .. "+sim://", { sim = way })
      bench.online(reader)
      local function phase_at(metres)
        sim:place(sim:make_id(1), { at = { 0, metres } })
        for _ = 1, 100 do
          local tag = bench.succeeds(reader:inventory { antenna = 1 })[1]
          if tag.channel == 1 then return tag.phase end
        end
      end
      local step = (phase_at(1.0433) - phase_at(1)) % 180 -- an eighth of a wavelength
      assert(math.abs(step - 90) < 25, step)
    end)
  end

  it("has a phase that jumps at each hop", function()
    local reader, sim = open { maker = "zebra" }
    sim:place(sim:make_id(1))
    local reads = reads_of(reader, 50)
    assert(reads[50].channel ~= reads[1].channel)
    for index = 2, 50 do
      local read, last = reads[index], reads[index - 1]
      assert.same(read.channel == last.channel, read.phase == last.phase)
    end
  end)
end)

describe("a reader that is asked for extensions", function()
  for _, fault in ipairs { "refused", "lost_command", "drop_link" } do
    for _, command in ipairs { "CUSTOM_MESSAGE", "ADD_ROSPEC" } do
      it(("works after %s at %s"):format(fault, command), function()
        local reader, sim = open { maker = "impinj" }
        sim:fault(fault, { on = command, rate = 1 })
        bench.wait_for(function()
          return bench.logged "it scans without" > 0
        end, 30)
        if command == "ADD_ROSPEC" then sim:clear_faults() end
        assert.same("channel -52.0", fields_of(first_tag(reader, sim)))
        sim:drop_link()
        bench.reconnected(reader, 1)
        assert.same(fault == "refused" and 2 or 1, sim:count "CUSTOM_MESSAGE")
      end)
    end
  end

  it("scans without them if it keeps hanging up at the start", function()
    local reader, sim = open { maker = "zebra" }
    sim:fault("drop_link", { on = "START_ROSPEC", rate = 1 })
    reads_of(reader)
    bench.wait_for(function()
      return bench.logged "it does not start with them" > 0
    end, 120)
    sim:clear_faults()
    sim:place(sim:make_id(1), { rssi = -52 })
    assert.same("channel -52.0", fields_of(reads_of(reader, 1)[1]))
  end)

  it("reads a tag again and again in session 2 with the dual search mode", function()
    local reader, sim = open({ maker = "impinj" }, { session = 2, search_mode = "dual" })
    sim:place(sim:make_id(1))
    local reads = reads_of(reader, 10)
    assert(reads[10].time - reads[1].time < 2)
    assert.same(0, bench.logged "falls silent")
  end)

  it("says so if it has no search modes", function()
    local reader, sim = open({ maker = "zebra" }, { search_mode = "dual" })
    assert(first_tag(reader, sim).phase)
    assert.same(1, bench.logged "cannot set search_mode")
  end)
end)

describe("the time of a read", function()
  for name, way in pairs { wrong = { clock_error = -1e9 }, uptime = { clock = "uptime" } } do
    it("is ours, with a reader's clock that is " .. name, function()
      local reader, sim = open(way)
      sim:place(sim:make_id(1))
      local reads = reads_of(reader, 20)
      assert(math.abs(rfid.now() - reads[#reads].time) < 0.2)
    end)
  end
end)
