local ROSPEC_EVENT, ANTENNA_EVENT = 2, 8

return {
  two_antennas = {},
  { name = "with TIDs", query = "tid=true" },
  { name = "with Impinj's extensions", sim = { maker = "impinj" } },
  { name = "in session 1", query = "session=1", sim = { session_1_silence = true } },
  { name = "leaves out repeated fields", sim = { omit_repeats = true } },
  { name = "tells of an end late", sim = { stop_lag = 0.02 } },
  { name = "takes one OpSpec", sim = { max_op_specs = 1 } },
  { name = "refuses events", sim = { refused_events = { ROSPEC_EVENT, ANTENNA_EVENT } } },
  { name = "sends no ROSpec events", sim = { unsent_events = { ROSPEC_EVENT } } },
  { name = "does not delete all while one is active", sim = { delete_all = "not_active" } },
  { name = "keeps the ids that it deletes", sim = { delete_all = "keeps_id" } },
  { name = "only says that it deletes all", sim = { delete_all = "ignored" } },
  {
    name = "counts each antenna as an attempt",
    query = "use_antennas=4,3,2,1",
    sim = { attempt_per_antenna = true },
  },
  { name = "sends results with the report", sim = { results_with_report = true, stop_lag = 0.02 } },
}
