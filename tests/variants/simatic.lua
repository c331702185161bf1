return {
  two_antennas = { sim = { model = "RF186CI" } },
  { name = "polled", query = "scan=poll" },
  { name = "RF186CI", sim = { model = "RF186CI" } },
  { name = "RF690R", sim = { model = "RF690R", not_found = "error", tag_errors = "success" } },
  { name = "no reports", sim = { reports = false } },
}
