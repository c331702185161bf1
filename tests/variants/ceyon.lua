return {
  two_antennas = { query = "points=CH1,CH2" },
  { name = "continuous", query = "scan=continuous" },
  { name = "binary, short transfers", sim = { mode = "binary", busy = "refuse", max_length = 32 } },
  { name = "VTO is refused", query = "points=CH1", sim = { refused_registers = { "VTO" } } },
  { name = "ERFCH does not take", query = "points=CH1", sim = { ignored_registers = { "ERFCH" } } },
  {
    name = "no continuous mode",
    query = "scan=continuous",
    sim = { ignored_registers = { "CFG1" } },
  },
}
