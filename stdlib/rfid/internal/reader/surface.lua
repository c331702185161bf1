---Internal. The names that every reader has, for tools that have no reader at hand.
return {
  events = {
    "arrive",
    "depart",
    "read",
    "presence",
    "input",
    "online",
    "offline",
    "alarm",
    "report",
  },
  ---Filled in by `rfid.reader`.
  ---@type table<string, function>
  methods = nil,
}
