-- An outbox and a real mosquitto, behind a proxy that adds 50 ms to each round trip.
local Broker = require "broker"
local Proxy = require "mqtt_proxy"
local harness = require "harness"

-- Prints the seconds until all messages are on disk, and until all are delivered.
local STATION = [[
  local count, senders = tonumber(arg[2]), tonumber(arg[3])
  local box = require("rfid.outbox").open("events", arg[1] .. "/events")
  local function await_delivery()
    while box:stats().waiting > 0 do rfid.sleep(0.02) end
  end
  assert(box:send { first = true })
  await_delivery()
  local began, number, left, stored = rfid.uptime(), 0, senders, nil
  for _ = 1, senders do
    rfid.spawn(function()
      while number < count do
        number = number + 1
        assert(box:send { n = number, id = ("%024X"):format(number), reader = "dock",
                          point = "1", rssi = -55, time = rfid.now() })
      end
      left, stored = left - 1, rfid.uptime() - began
    end)
  end
  while left > 0 do rfid.sleep(0.01) end
  await_delivery()
  print(stored, rfid.uptime() - began)]]

-- Messages a second that are stored, and that are delivered.
local function rates(count, senders, receive_maximum)
  local settings = ("max_queued_messages 0\nmax_inflight_messages %d"):format(receive_maximum)
  local broker = Broker.new(settings, "information"):start()
  local function subscriber(...)
    return broker:client("mosquitto_sub", "-c", "-i", "plant", "-t", "events", ...)
  end
  subscriber("-E"):ends_with(0) -- the broker keeps all for it, so it takes no time meanwhile
  local proxy <close> = Proxy.new(broker.port, { delay_ms = 50 })
  local script = harness.script("station.lua", STATION)
  local station = harness.tagloom("run", "--state-dir", "state", script, proxy.url, count, senders)
  local stored, delivered = station:ends_with(0).out:match "(%S+)%s+(%S+)"
  local arrived = 0
  for number in subscriber("-C", count + 1):ends_with(0).out:gmatch '"n":(%d+)' do
    arrived = arrived + 1
    assert(tonumber(number) == arrived, "the messages are out of order")
  end
  assert(arrived == count, "messages are missing")
  harness.clean_up()
  return count / stored, count / delivered
end

return function(report, scaled)
  local target, format = { least = 1000 }, "%.0f a second"
  local stored, delivered = rates(scaled(10000, 1), 16, 100)
  report("Outbox to a broker 50 ms away: delivered, in order", format, delivered, target)
  report("  stored meanwhile, by 16 tasks", format, stored, target)
  stored, delivered = rates(scaled(5000, 1), 1, 100)
  report("  stored by one task, which waits for the disk each time", format, stored, target)
  report("  delivered meanwhile", format, delivered)
  delivered = select(2, rates(scaled(1000, 1), 16, 20))
  report("  delivered with mosquitto's usual Receive Maximum of 20", format, delivered)
end
