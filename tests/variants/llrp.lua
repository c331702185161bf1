return {
  two_antennas = {},
  { name = "with TIDs", query = "tid=true" },
}
