return {
  { name = "automatic", query = "automatic=true" },
  { name = "on a bus", query = "address=3" },
  { name = "an empty field fails", sim = { empty_fails = true } },
  { name = "silent when it fails", sim = { silent_failures = true, empty_fails = true } },
  { name = "in session 1", sim = { invSess = 1, radio = true } },
}
