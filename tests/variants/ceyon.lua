return {
  two_antennas = { query = "points=CH1,CH2" },
  { name = "continuous", query = "scan=continuous" },
  { name = "binary, short transfers", sim = { mode = "binary", busy = "refuse", max_length = 32 } },
}
