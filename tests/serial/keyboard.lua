-- Runs in the guest, and prints what a keyboard types.
local keys = require("rfid.stream").open("keys", arg[1])

keys:on("message", function(message)
  print(("%q"):format(message.data))
end)

keys:on("damaged", function(damaged)
  print(damaged.err)
end)
