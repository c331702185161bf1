-- The limits of the store, JSON, lists, EPCIS and metrics.
local bench = require "bench"
local csv = require "rfid.csv"
local database = require "rfid.internal.state.database"
local epcis = require "rfid.epcis"
local json = require "rfid.json"
local kit = require "rfid.kit"
local metrics = require "rfid.metrics"
local prometheus = require "tagloom.status.prometheus"
local rfid = require "rfid"
local store = require "rfid.store"

local limit = ...
local bound = limit.bound

describe("the store:", function()
  local BUSY = "busy: too much is waiting for the disk"
  local STRING_HEADER_BYTES = 5

  bound("a key", 256, "1 to 256 bytes", function(size)
    return store.set(("k"):rep(size), 1)
  end)
  bound("a counter's name", 256, "1 to 256 bytes", function(size)
    return store.next(("k"):rep(size))
  end)
  bound("a value", 1 << 20, "larger than 1 MiB", function(size)
    return store.set("key", ("x"):rep(size - STRING_HEADER_BYTES))
  end)
  bound("depth", 32, "nested more than 32 deep", function(depth)
    return store.set("key", limit.nested(depth))
  end)

  -- No script has that many tasks, but a cancelled one leaves its change behind.
  it("waiting changes", function()
    local last
    for _ = 1, 50000 do
      last = database.submit {}
    end
    assert.equal(BUSY, "busy: " .. bench.fails("busy", store.set("key", 1)).message)
    bench.wait_for(function()
      return last.results
    end)
  end)

  it("waiting bytes", function()
    local value = ("x"):rep((1 << 20) - STRING_HEADER_BYTES)
    local outcomes = limit.at_once(33, function()
      return store.set("key", value)
    end)
    rfid.sleep(1)
    assert.same({ ok = 32, [BUSY] = 1 }, outcomes)
  end)
end)

describe("JSON:", function()
  local function both_ways(name, most, words, make)
    bound(name .. " to encode", most, words, function(size)
      return json.encode((make(size)))
    end)
    bound(name .. " to decode", most, words, function(size)
      return json.decode(select(2, make(size)))
    end)
  end

  both_ways("text", 4 << 20, "larger than 4 MiB", function(size)
    local text = ("x"):rep(size - 2)
    return text, '"' .. text .. '"'
  end)
  both_ways("values", 250000, "more than 250000 values", function(count)
    return limit.list(count, 0), "[" .. ("0"):rep(count, ",") .. "]"
  end)
  both_ways("depth", 64, "more than 64 deep", function(depth)
    return limit.nested(depth), ("["):rep(depth) .. "1" .. ("]"):rep(depth)
  end)
end)

describe("a list:", function()
  it("its file", function()
    local file = assert(io.open("list.csv", "wb"))
    file:seek("set", 32 << 20)
    file:write("\n"):close()
    assert.matches("larger than 32 MiB", bench.fails("failed", csv.read "list.csv").message)
  end)
  bound("columns", 1000, "more than 1000 columns", function(count)
    local names = limit.list(1000, function(n)
      return "c" .. n
    end)
    return csv.parse(table.concat(names, ",") .. "\n" .. ("1"):rep(count, ","))
  end)
  bound("the header's columns", 1000, "line 1: it has more than 1000 columns", function(count)
    local names = limit.list(count, function(n)
      return "c" .. n
    end)
    return csv.parse(table.concat(names, ";") .. "\n1\n")
  end)
  for form, filling in pairs { ["%s"] = "x", ['"%s"'] = '""' } do
    bound("a row of " .. filling, 128 << 10, "line 2: it is longer than 256 KiB", function(twos)
      local cell = form:format(filling:rep((2 * twos - #form) // #filling))
      return csv.parse("id,note\n1," .. cell .. "\n")
    end)
  end
  it("a file that is one row", function()
    local err = bench.fails("failed", csv.parse(("x"):rep(30 << 20)))
    assert.matches("line 1: it is longer than 256 KiB", err.message)
  end)
  bound("the header's row", 50, "among the first 50", function(row)
    return csv.parse(("title\n"):rep(row - 1) .. "id,part\nAA,seal\n", { required = { "id" } })
  end)
  bound("a kit's quantity", 1000000, "from 1 to 1000000", function(quantity)
    return kit.load { { kit = "pump", part = "seal", quantity = quantity, prefix = "A2" } }
  end)
end)

describe("EPCIS:", function()
  bound("tags", 10000, "at most 10000", function(count)
    return epcis.object_event(limit.list(count, "ABCD"))
  end)
  bound("events", 10000, "at most 10000", function(count)
    return epcis.document(limit.list(count, epcis.object_event "ABCD"))
  end)
end)

describe("metrics:", function()
  local function series(name)
    return select(2, prometheus.text():gsub("\n" .. name .. "{", ""))
  end

  it("labels and series", function()
    for size = 512, 513 do
      metrics.gauge("long"):set(1, { a = ("x"):rep(size - #'{a=""}') })
    end
    assert.equal(1, series "long")
    for number = 2, 2001 do
      metrics.counter("tags"):add(1, { id = number })
    end
    metrics.counter("tags"):add(1, { id = 2 })
    assert.equal(2000 - 1, series "tags_total")
    assert.matches('\ntags_total{id="2"} 2\n', prometheus.text())
    assert.equal(1, bench.logged "some are left out")
  end)

  limit.count("their number", 200 - 2, "too many metrics: the limit is 200", function(n)
    return metrics.gauge("gauge_" .. n)
  end)
end)
