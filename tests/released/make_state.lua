-- Fills a release's state database with something of each kind. The reader is reached over TCP,
-- since nothing is stored of a +sim reader's labels.
local commission = require "rfid.commission"
local outbox = require "rfid.outbox"
local rfid = require "rfid"
local simulators = require "rfid.sim"
local store = require "rfid.store"

local BLANK = "E20000000000000000000000"
local FINISHED_TID, UNFINISHED_TID = "E28011052000000000000001", "E28011052000000000000002"

assert(store.set("order", { name = "A-17", open = 250, share = 0.5, urgent = true }))

-- This listener speaks no HTTP, so the message stays.
local silent = assert(simulators.new("caen"):listen "0")
assert(outbox.open("events", "http://" .. silent):send { lot = "LOT-0042" })

local sim = simulators.new "caen"
local encoder = rfid.reader("encoder", "caen://" .. assert(sim:listen "0"))

commission
  .station(encoder, {
    serials = { first = 1 },
    next_id = function(_, serial)
      return ("30%022X"):format(serial)
    end,
    data = "LOT-0042",
  })
  :on("result", function(result)
    if result.tid == UNFINISHED_TID then return rfid.exit(result.unfinished) end
    assert(result.good)
    sim:clear()
    sim:place(BLANK, { new = true, tid = UNFINISHED_TID })
    sim:on("change", function() -- it leaves with its new id, and without its data
      sim:clear()
    end)
  end)

sim:place(BLANK, { tid = FINISHED_TID })
