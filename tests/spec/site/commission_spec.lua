local bench = require "bench"
local commission = require "rfid.commission"
local layout = require "rfid.layout"
local policy = require "rfid.policy"
local rfid = require "rfid"
local text = require "rfid.internal.base.text"

local BLANK, ACCESS, KILL = "E20000000000000000000000", "1234ABCD", "5678EF01"
local RECORD = layout.new { { "serial", "u32" }, { "lot", "text", 8 }, crc = true }
local POLICY = policy.new {
  user = "locked",
  epc = "locked",
  access = "always_locked",
  kill = "always_locked",
  access_password = ACCESS,
  kill_password = KILL,
  permanent = true,
}

local function is_finished(tag, result)
  local record = RECORD:decode(tag:memory "user")
  return tag.id == result.id
    and record ~= nil
    and record.serial == tonumber(tag.id:sub(-8), 16)
    and tag:lock_state "user" == "locked"
    and rfid.hex(tag:memory "reserved") == KILL .. ACCESS
end

bench.each_family(function(open)
  local function open_station(more)
    local reader, sim = open({ timeout = 10, depart_after = 0.3 }, "write_id", "lock")
    local line = { results = {}, crowds = 0, issued = 0, lamps = {}, reader = reader }
    local options = {
      next_id = function()
        line.issued = line.issued + 1
        return ("30AABBCCDDEEFF11%08X"):format(line.issued)
      end,
      layout = RECORD,
      data = function(id)
        return { serial = tonumber(id:sub(-8), 16), lot = "LOT-0042" }
      end,
      policy = POLICY,
      good = reader:can "outputs" and 1 or nil,
      reject = reader:can "outputs" and 2 or nil,
      pulse = 0.1,
    }
    for name, value in pairs(more or {}) do
      options[name] = value
    end
    local station = commission.station(reader, options)
    station:on("result", function(result)
      table.insert(line.results, result)
    end)
    station:on("crowded", function()
      line.crowds = line.crowds + 1
    end)
    sim:on("output", function(output)
      if output.on then table.insert(line.lamps, output.number) end
    end)
    function line.await(count)
      bench.wait_for(function()
        return #line.results >= count
      end)
      return line.results[count]
    end
    return line, sim
  end

  it("does not lock a tag whose data has changed while it was away", function()
    local line, sim = open_station()
    local tag = sim:place(BLANK, { new = true })
    sim:on("change", function()
      if rfid.hex(tag:memory "reserved"):find(KILL) and not line.results[1] then sim:remove(tag) end
    end)
    assert.is_true(line.await(1).unfinished)
    local elsewhere, other_sim = bench.open "caen+sim://"
    other_sim:place(tag)
    assert(elsewhere:write(tag.id, { data = "SCRAPPED" }))
    other_sim:remove(tag)
    sim:place(tag)
    assert.equal("verify_failed", line.await(2).err.code)
    assert.equal("open", tag:lock_state "user")
  end)

  for name, id in pairs {
    ["another id"] = "30BBBBBB0000000000000001",
    ["an id that looks half written"] = "30AABBCCDDEEFF1100000000",
  } do
    it("leaves a label that it had begun, and that has been given " .. name, function()
      local line, sim = open_station()
      sim:fault("leave_before", { on = "write_id" })
      local tag = sim:place(BLANK, { new = true })
      assert.is_true(line.await(1).unfinished)
      local elsewhere, other_sim = bench.open "caen+sim://"
      other_sim:place(tag)
      assert(elsewhere:write_id(BLANK, id) and elsewhere:write(id, { data = "BY-B" }))
      local changes = tag.changes
      sim:place(tag)
      local result = line.await(2)
      assert.same({ "wrong_tag", false }, { result.err.code, result.unfinished })
      assert.equal(changes, tag.changes)
    end)
  end

  it("gives no id twice when a label with no TID leaves as it is renamed", function()
    local line, sim = open_station()
    local first, second = sim:place(BLANK, { tid = "E2001093" }), nil
    sim:fault("lost_reply", { on = "write_id" })
    sim:on("change", function()
      sim:remove(first)
      second = second or sim:place(BLANK, { new = true, tid = "E2001093" })
    end)
    bench.wait_for(function()
      return (line.results[#line.results] or {}).good
    end)
    assert.same({ 1, 2 }, { tonumber(first.id:sub(-8), 16), tonumber(second.id:sub(-8), 16) })
  end)

  it("gives each product that its input announces one signal", function()
    local plc = require("rfid.modbus").device("plc", "modbus+sim://", { inputs = { 1 } })
    finally(function()
      plc:close()
    end)
    local line, sim = open_station { input = { plc, 1 } }
    local function product(seconds)
      local before = #line.results
      plc.sim:set_input(1, true)
      rfid.sleep(seconds)
      plc.sim:set_input(1, false)
      rfid.sleep(4)
      assert.equal(before + 1, #line.results)
      return line.results[#line.results].good or line.results[#line.results].err.code
    end
    local label = sim:place(BLANK, { new = true })
    rfid.sleep(5)
    assert.equal(0, label.changes)
    assert.is_true(product(0.1))
    assert.equal("no_tag", product(1)) -- the last product's label is still in reach
    sim:clear()
    assert.equal("no_tag", product(0.1))
    assert.equal("no_tag", product(60))
    local one, other = sim:place(BLANK, { new = true }), sim:place "E20000000000000000000001"
    assert.equal("many_tags", product(1))
    assert.same({ 0, 0, 2 }, { one.changes, other.changes, line.results[5].count })
    sim:clear()
    rfid.sleep(3) -- or it would still be the rejected product's
    rfid.after(1.5, function()
      sim:place(one)
    end)
    assert.is_true(product(3))
    if line.reader:can "outputs" then assert.same({ 1, 2, 2, 2, 2, 1 }, line.lamps) end
    sim:close()
    rfid.sleep(20)
    assert.equal("offline", product(1))
  end)

  it("rejects a tag whose lock did not take", function()
    local line, sim = open_station()
    local tag = sim:place(BLANK, { new = true })
    sim:fault("write_not_stick", { on = "lock" })
    assert.equal("verify_failed", line.await(1).err.code)
    assert.equal("open", tag:lock_state "access")
  end)

  it("marks an ISO identifier as epc.encode says, on a blank with a password", function()
    local line, sim = open_station {
      next_id = function()
        return require("rfid.epc").encode { scheme = "iso", text = "37SUN1234567+1", afi = 0xA1 }
      end,
      data = { serial = 1, lot = "" },
      password = "11112222",
    }
    local tag = sim:place(BLANK, { access_password = "11112222", locks = { access = "locked" } })
    assert.is_true(line.await(1).good, tostring(line.results[1].err))
    assert.equal("31A1", rfid.hex(tag:memory("epc"):sub(3, 4)))
  end)

  for name, tid in pairs { ["by TID"] = false, ["with no unique TID"] = "E2001093" } do
    it("writes every label of a roll that keeps its one id, " .. name, function()
      local reader, sim = open(nil, "write_id")
      commission.station(reader, { data = "LOT-0042" })
      for _ = 1, 3 do
        local tag = sim:place(BLANK, { new = true, tid = tid or nil })
        rfid.sleep(2)
        assert.equal("LOT-0042", tag:memory("user"):sub(1, 8))
        sim:remove(tag)
        rfid.sleep(tid and 0.5 or 0)
      end
    end)

    it("renumbers a roll of equal labels " .. name .. ", each once", function()
      local line, sim = open_station()
      for count = 1, 5 do
        local tag = sim:place(BLANK, { new = true, tid = tid or nil })
        assert.is_true(line.await(count).good, tostring(line.results[count].err))
        assert.is_true(is_finished(tag, line.results[count]))
        rfid.sleep(count == 3 and 20 or 0.2)
        sim:remove(tag)
      end
      assert.same({ 5, 5 }, { line.issued, #line.results })
      if line.reader:can "outputs" then assert.same({ 1, 1, 1, 1, 1 }, line.lamps) end
    end)

    it("leaves a finished tag alone when it comes back, " .. name, function()
      local line, sim = open_station()
      local tag = sim:place(BLANK, { tid = tid or nil })
      line.await(1)
      local changes = tag.changes
      sim:remove(tag)
      rfid.sleep(3)
      sim:place(tag)
      rfid.sleep(3)
      assert.same({ 1, 1, changes }, { line.issued, #line.results, tag.changes })
    end)
  end

  it("touches nothing while two tags are there", function()
    for _, second in ipairs { "E20000000000000000000001", BLANK } do
      local line, sim = open_station()
      local first, other = sim:place(BLANK), sim:place(second, { new = true })
      rfid.sleep(10)
      assert.same({ 0, 0, 1, 0 }, { first.changes, other.changes, line.crowds, line.issued })
      sim:remove(other)
      assert.is_true(line.await(1).good)
    end
  end)

  it("rejects once, and leaves unlocked, a tag that is no blank or has no room", function()
    local line, sim = open_station { blank = "E2" }
    local stranger = sim:place "AAAAAAAA"
    assert.equal("wrong_tag", line.await(1).err.code)
    sim:clear()
    local small = sim:place(BLANK, { user_size = 4 })
    assert.equal("range", line.await(2).err.code)
    rfid.sleep(20)
    assert.same({ 2, 0, "open" }, { #line.results, stranger.changes, small:lock_state "epc" })
  end)

  it("rejects a tag untouched when the script has no id, or gives one twice", function()
    local answers = { false, "30000001", "30000001" }
    local line, sim = open_station {
      next_id = function()
        return table.remove(answers, 1) or nil, "the range is used up"
      end,
    }
    for count, complaint in ipairs { "the range is used up", "", "before" } do
      local tag = sim:place(BLANK, { new = true })
      assert.matches(complaint, tostring(line.await(count).err))
      assert.equal(count == 2, tag.changes > 0)
      sim:clear()
      rfid.sleep(2)
    end
  end)

  it("writes data alone on any reader", function()
    local reader, sim = open(nil, "write")
    local tag, results = sim:place(sim:make_id(1)), {}
    commission.station(reader, { data = "LOT-0042" }):on("result", function(result)
      table.insert(results, result.good)
    end)
    rfid.sleep(20)
    assert.same({ { true }, "LOT-0042" }, { results, tag:memory("user"):sub(1, 8) })
  end)

  local MISHAPS = {
    ["pulling the tag"] = function(sim, tag)
      sim:remove(tag)
    end,
    ["pulling the tag in mid-write"] = function(sim)
      sim:fault "leave_mid_write"
    end,
    ["a write that does not stick"] = function(sim)
      sim:fault("write_not_stick", { on = "write" })
    end,
    ["cutting the link"] = function(sim)
      sim:fault "drop_link"
    end,
    ["a long outage"] = function(sim)
      sim:reboot(40)
    end,
  }
  local names = text.sorted_keys(MISHAPS)
  for turn, name in ipairs(names) do
    local mishap = MISHAPS[name]
    it(name .. " at any step never gives a false good, nor a lock without its password", function()
      local line, sim = open_station()
      local tag, countdown, commands = nil, math.huge, 0
      sim:on("command", function()
        countdown, commands = countdown - 1, commands + 1
        if countdown == 0 then mishap(sim, tag) end
      end)
      sim:on("change", function(change)
        local locked = change.tag:lock_state "access" ~= "open"
        assert(not locked or rfid.hex(change.tag:memory "reserved") == KILL .. ACCESS)
      end)
      local function await_departure()
        rfid.sleep(0.5)
        bench.wait_for(function()
          return #line.reader:present() == 0
        end)
      end
      local function pass_through(step)
        local before = #line.results
        tag, countdown, commands = sim:place(BLANK, { new = true }), step, 0
        local deadline = rfid.uptime() + 60
        while #line.results == before and sim:tags()[1] and rfid.uptime() < deadline do
          rfid.sleep(0.02)
        end
        local steps = commands
        countdown = math.huge
        sim:clear_faults()
        for _ = 1, 2 do -- taken away, and brought back
          bench.online(line.reader)
          sim:remove(tag)
          await_departure()
          sim:place(tag)
          bench.wait_for(function()
            return #line.results > before and line.results[#line.results].good
          end)
          rfid.sleep(0.6) -- time enough to take a finished tag for a blank
        end
        sim:remove(tag)
        local good = 0
        for index = before + 1, #line.results do
          if line.results[index].good then
            good = good + 1
            assert(is_finished(tag, line.results[index]), "step " .. step)
          end
        end
        assert.equal(1, good, "step " .. step)
        await_departure()
        return steps
      end
      local steps = pass_through(math.huge)
      -- Where a tag takes very many commands, the mishaps take turns at them.
      local stride = not os.getenv "TAGLOOM_THOROUGH" and steps > 80 and #names or 1
      local passes = 1
      for step = (turn - 1) % stride + 1, steps, stride do
        pass_through(step)
        passes = passes + 1
      end
      assert.is_true(steps > 15)
      assert.equal(passes, line.issued)
    end)
  end
end)
