return {
  { name = "an R200", sim = { framing = "AA", mode_answer_as_0c = false } },
  { name = "an R200, by the option", query = "framing=AA&region=eu&q=6" },
  { name = "at 9600 baud", sim = { baud = 9600 } },
  { name = "needs SetSelectMode", sim = { select_sets_mode = false } },
  { name = "asleep", sim = { asleep = true } },
  { name = "an R200, asleep", sim = { asleep = true, framing = "AA" } },
  { name = "left with a Select on", sim = { left_selecting = true } },
  { name = "left polling", sim = { left_polling = true, notices_as_27 = true } },
  { name = "has session 2 stored", sim = { query = 0x1220, radio = true } },
  { name = "reports CRC errors in a round", sim = { crc_errors = true } },
  { name = "has 20 dBm at most", sim = { max_power = 20 } },
}
