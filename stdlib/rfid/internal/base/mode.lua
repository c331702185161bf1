---Internal. What this process is for. Whatever reaches the plant or keeps state asks here first.
local mode = {
  ---@type "run"|"sim"|"check"|"test"
  name = "run",
  ---What a test wants of the simulator behind a reader.
  ---@type fun(reader_name: string): table
  sim_options = function()
    return {}
  end,
  ---The trace that a test puts behind a reader, in place of a simulator.
  ---@type fun(reader_name: string): {path: string, reader: string?}?
  replay_of = function() end,
  ---Sees each reader before the script does.
  ---@type fun(reader: rfid.Reader)
  on_reader = function() end,
  ---Hears of what is doubtful in how a script has set things up. The log has it too.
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
