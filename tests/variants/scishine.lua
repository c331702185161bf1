return {
  { name = "automatic", query = "automatic=true" },
  { name = "on a bus", query = "address=3" },
}
