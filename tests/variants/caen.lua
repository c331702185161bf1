return {
  two_antennas = { query = "points=Source_0,Source_1" },
  { name = "buffered, with TIDs", query = "scan=buffered&tid=true" },
  { name = "two sources", query = "points=Source_0,Source_1" },
  { name = "streams as in the manual", sim = { stream_style = "manual", empty_result = 202 } },
}
