return {
  { name = "at its real speed", sim = { baud = 9600 } },
}
