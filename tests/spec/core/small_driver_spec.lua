-- A driver that only lists tags is a whole driver. This one is the example in docs/drivers.md.
local bench = require "bench"
local features = require "rfid.internal.reader.features"
local rfid = require "rfid"

local function example()
  local page <close> = assert(io.open "docs/drivers.md")
  return assert(load(page:read("a"):match "```text\n(local Driver.-)```"))()
end

describe("a driver with nothing but the core", function()
  local reader, sim

  before_each(function()
    local families = require "rfid.internal.reader.families"
    local load_family = families.load
    families.load = example
    reader, sim = bench.open "caen+sim://"
    families.load = load_family
  end)

  it("gives arrivals and departures, also after a reconnect", function()
    local events, id = bench.listen(reader, "arrive", "depart"), sim:make_id(1)
    sim:place(id)
    events.await("arrive", 1)
    assert.same({ id }, bench.ids(reader:inventory()))
    sim:reboot()
    bench.reconnected(reader)
    sim:clear()
    events.await("depart", 1)
    assert.same({ "+" .. id, "-" .. id }, events.story)
  end)

  it("has no feature, and says so for every call", function()
    local id = sim:place(sim:make_id(1)).id
    for _, name in ipairs(features.NAMES) do
      assert.is_false(reader:can(name), name)
    end
    bench.fails("unsupported", reader:read(id, { length = 2 }))
    bench.fails("unsupported", reader:write(id, { data = "no" }))
    bench.fails("unsupported", reader:write_id(id, "3000"))
    bench.fails("unsupported", reader:write_id(id, "3000", { afi = 1 }))
    bench.fails("unsupported", reader:lock(id, { user = "locked" }))
    bench.fails("unsupported", reader:kill(id, { password = "12345678", permanent = true }))
    bench.fails("unsupported", reader:tag_info(id))
    bench.fails("unsupported", reader:set_output(1, true))
    bench.fails("unsupported", reader:inputs())
    bench.fails("unsupported", reader:set_power(20))
    bench.fails("unsupported", reader:configure {})
    bench.fails("unsupported", reader:configuration())
    bench.fails("unsupported", reader.native.GetPower {})
    assert.same({ "Source_0" }, reader:info().points)
    rfid.sleep(20)
    assert.same({ true, 0 }, { reader:stats().online, reader:stats().reconnects })
  end)
end)
