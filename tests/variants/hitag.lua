return {
  { name = "at its real speed", sim = { baud = 9600 } },
  { name = "its antenna is off, and refuses at first", sim = { antenna_refusals = 4 } },
  { name = "it refuses everything at first", sim = { refusing_seconds = 3 } },
}
