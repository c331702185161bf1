return {
  two_antennas = { sim = { model = "RF186CI" } },
  { name = "polled", query = "scan=poll" },
  { name = "RF186CI", sim = { model = "RF186CI" } },
  { name = "RF690R", sim = { model = "RF690R", not_found = "error", tag_errors = "success" } },
  { name = "no reports", sim = { reports = false } },
  { name = "a silent point", sim = { silent_points = { 1 } } },
  { name = "a refused trigger", sim = { refused_triggers = { 1 }, refused_power = { 4 } } },
  { name = "busy at first", sim = { busy_seconds = 2 } },
  { name = "RF610R", sim = { model = "RF610R", reported_fields = { "Field_1" } } },
  { name = "RF615R with pending commands", sim = { model = "RF615R", pending_commands = true } },
  {
    name = "RF360R with pending commands",
    query = "scan=poll",
    sim = { model = "RF360R", pending_commands = true, withdrawn_reply = "no_tag" },
  },
  {
    name = "an RF186C with one head",
    sim = { model = "RF186C", points = 2, broken_antennas = { 2 } },
  },
}
