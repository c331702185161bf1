return {
  two_antennas = { query = "points=Source_0,Source_1" },
  { name = "buffered, with TIDs", query = "scan=buffered&tid=true" },
  { name = "two sources", query = "points=Source_0,Source_1" },
  { name = "streams as in the manual", sim = { stream_style = "manual", empty_result = 202 } },
  { name = "chokes on a needless abort", sim = { idle_abort = "chokes" } },
  { name = "refuses the PC, and streams", sim = { refused_flags = 0x106 } },
  { name = "gives no RSSI", sim = { ignored_flags = 0x01 } },
  { name = "session 1, stored in the reader", sim = { session = 1 } },
  { name = "is silent about a missing antenna", sim = { missing_antenna = "empty" } },
  {
    name = "has fixed outputs and a power limit, and cannot check antennas",
    sim = {
      fixed_outputs = { 1, 2, 3, 4 },
      power_limit = 1000,
      lacks = { "CheckReadPointStatus", "SetIODirection" },
    },
  },
}
