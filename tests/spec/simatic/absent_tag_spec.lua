local bench = require "bench"
local rfid = require "rfid"

local A, B = "300833B2DDD9014000000001", "300833B2DDD9014000000002"
local PASSWORD = "12345678"

local function open(options)
  local reader, sim = bench.open("simatic+sim://", options)
  bench.online(reader)
  return reader, sim
end

describe("a reader that acts on all tags when the id is not found", function()
  local function open_crowded(options)
    local reader, sim = open(options)
    return reader, sim, sim:place(B, { kill_password = PASSWORD })
  end

  it("does that in the simulator", function()
    local reader, _, bystander = open_crowded()
    local everyone = { sourceName = "Readpoint_1", tagField = { startAddress = 0, data = "!!" } }
    bench.raises("any_tag = true", reader.native.writeTagMemory, everyone)
    everyone.any_tag = true
    bench.succeeds(reader.native.writeTagMemory(everyone))
    assert.equal(1, bystander.changes)
  end)

  it("gets no write, lock or kill for an absent tag, native or not", function()
    local reader, sim, bystander = open_crowded()
    bench.fails("no_tag", reader:write(A, { data = "no" }))
    bench.fails("no_tag", reader:lock(A, { user = "locked" }))
    bench.fails("no_tag", reader:kill(A, { password = PASSWORD, permanent = true }))
    local kill = { sourceName = "Readpoint_1", tagID = A, password = PASSWORD, permanent = true }
    bench.fails("no_tag", reader.native.killTag(kill))
    kill.tagID = ""
    bench.raises("tagID", reader.native.killTag, kill)
    assert.equal(0, sim:count "write" + sim:count "lock" + sim:count "kill" + bystander.changes)
  end)

  it("gets no write when the tag leaves at any point before the last check", function()
    for commands = 1, 4 do
      local reader, sim, bystander = open_crowded()
      sim:place(A)
      sim:on("command", function()
        commands = commands - 1
        if commands == 0 then sim:remove(A) end
      end)
      bench.fails("no_tag", reader:write(A, { data = "LOT-0042" }))
      assert.equal(0, bystander.changes)
    end
  end)

  it("is caught when the tag leaves within the command, and its victims are named", function()
    local reader, sim = open_crowded()
    sim:place(A)
    sim:fault("leave_before", { on = "write" })
    assert.same({ B }, bench.fails("wrong_tag", reader:write(A, { data = "oh" })).tags)
    assert.equal(1, bench.logged "acted on other tags")
  end)

  it("has a victim named that took only half of the write", function()
    local reader, sim, bystander = open_crowded()
    sim:place(A)
    sim:fault("leave_before", { on = "write" })
    sim:fault "leave_mid_write"
    assert.same({ B }, bench.fails("wrong_tag", reader:write(A, { data = "half" })).tags)
    assert.equal("ha\0\0", bystander:memory("user"):sub(1, 4))
  end)

  it("is caught in a native command too, and named when the reply is lost", function()
    local reader, sim = open_crowded()
    sim:place(A)
    sim:fault("leave_before", { on = "write" })
    local write =
      { sourceName = "Readpoint_1", tagID = A, tagField = { startAddress = 0, data = "oh" } }
    assert.same({ B }, bench.fails("wrong_tag", reader.native.writeTagMemory(write)).tags)
    sim:place(A)
    sim:fault("leave_before", { on = "write" })
    sim:fault("lost_reply", { on = "write" })
    assert.same({ B }, bench.fails("uncertain", reader:write(A, { data = "no" })).tags)
  end)

  for method, options in pairs {
    write = { data = "no" },
    lock = { user = "locked" },
    kill = { password = PASSWORD, permanent = true },
  } do
    it("is named when the reply to a " .. method .. " is lost and the tag is back", function()
      for _, newcomer in ipairs { false, true } do
        local reader, sim = open()
        local tag, bystander = sim:place(A), sim:place(B, { kill_password = PASSWORD })
        if newcomer then sim:remove(bystander) end
        sim:fault("swap_before", { on = method, with = bystander })
        sim:fault("lost_reply", { on = method })
        sim:on("change", function()
          sim:place(tag)
        end)
        local err = bench.fails("uncertain", reader[method](reader, A, options))
        assert.same({ 0, 1 }, { tag.changes, bystander.changes })
        -- A killed newcomer shows in no inventory.
        if not (newcomer and method == "kill") then assert.same({ B }, err.tags) end
      end
    end)
  end

  it("gets nothing, with one_tag, when one inventory misses the bystander", function()
    local reader, sim, bystander = open_crowded { one_tag = true }
    sim:place(A, { kill_password = PASSWORD })
    sim:fault "missed_read"
    sim:fault("leave_before", { on = "kill" })
    bench.fails("many_tags", reader:kill(A, { password = PASSWORD, permanent = true }))
    assert.is_false(bystander.killed)
  end)

  it("never passes off another tag's memory", function()
    local reader, sim = open_crowded()
    sim:place(A)
    sim:fault("leave_before", { on = "read" })
    bench.fails("no_tag", reader:read(A, { length = 4 }))
  end)

  it("makes the call fail when it says result 0 without success", function()
    local reader, sim = open { sim = { tag_errors = "success" } }
    sim:place(
      A,
      { access_password = PASSWORD, kill_password = PASSWORD, locks = { user = "locked" } }
    )
    bench.fails("failed", reader:write(A, { data = "no", verify = false }))
    bench.fails("failed", reader:lock(A, { user = "open" }))
    bench.fails("failed", reader:kill(A, { password = "87654321", permanent = true }))
  end)

  it("gets nothing for a tag that only has the id of the one that was meant", function()
    local reader, _, bystander = open_crowded()
    bench.fails("wrong_tag", reader:write({ id = B, tid = ("00"):rep(12) }, { data = "no" }))
    bench.succeeds(
      reader:write({ id = B, tid = rfid.hex(bystander:memory "tid") }, { data = "ok" })
    )
  end)
end)
