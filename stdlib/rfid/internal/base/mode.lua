---Internal. How the script is being run: "run", "sim", "check" or "test". Code that reaches outside
---the process or keeps state checks this first.
local mode = {
  ---@type "run"|"sim"|"check"|"test"
  name = "run",
  ---The options that a test has set for a reader's simulator.
  ---@type fun(reader_name: string): table
  sim_options = function()
    return {}
  end,
  ---The trace that a test puts behind a reader, in place of a simulator.
  ---@type fun(reader_name: string): {path: string, reader: string?}?
  replay_of = function() end,
  ---Called with each new reader, before the script gets it.
  ---@type fun(reader: rfid.Reader)
  on_reader = function() end,
  ---Called with each warning about how a script has set things up. The warning is also logged.
  ---@type fun(warning: string)
  on_warning = function() end,
}

---Whether there is a simulator behind every reader.
---@return boolean
function mode.simulates()
  return mode.name ~= "run"
end

---Whether nothing outside the process may be reached or changed.
---@return boolean
function mode.is_dry_run()
  return mode.name == "check" or mode.name == "test"
end

return mode
