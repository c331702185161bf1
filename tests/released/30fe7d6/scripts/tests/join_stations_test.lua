-- tagloom test join_stations_test.lua
local test = require "rfid.test"

local function load()
  test.load("../join_stations.lua", { args = { "mqtt://broker.example" } })
end

test("two halves are joined once, whichever comes first and however often", function()
  load()
  test.publish("tagloom/dock/events", { id = "3001", time = 160 })
  test.publish("tagloom/packing/events", { id = "3002", time = 90 })
  test.wait(1)
  test.reload()
  test.publish("tagloom/packing/events", { id = "3001", time = 100 })
  test.publish("tagloom/packing/events", { id = "3001", time = 100 })

  test.expect_printed "3001 went from packing to dock in 60 s"
  test.equal(test.printed "went", 1)
end)

test("a half is forgotten after a day", function()
  load()
  test.publish("tagloom/packing/events", { id = "3001", time = 100 })
  test.wait(86500)
  test.publish("tagloom/dock/events", { id = "3001", time = 160 })
  test.wait(1)

  test.equal(test.printed "went", 0)
end)

test("it shows the stations' status, and passes over what is no event", function()
  test.publish("tagloom/dock/status", "offline", { retain = true })
  load()
  test.expect_printed "dock is offline"

  test.publish("tagloom/dock/events", "{ broken")
  test.expect_logged "not an event"
end)
