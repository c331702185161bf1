---Internal. What a reload and the shutdown need of the devices. Their registry stands on this
---folder, so it puts its functions here. Until it is loaded, there are no devices.
local function ignore() end

return {
  ---Hands every device over to a version that is going live.
  ---@type fun(version: rfid.Version)
  adopt = ignore,
  ---@type fun(version: rfid.Version): boolean?
  has_handlers = ignore,
  ---Closes those that no remaining version uses, and no console has made.
  ---@type fun()
  close_unused = ignore,
  ---@type fun(let_pulses_finish: boolean)
  close_all = ignore,
  ---@type fun(): boolean
  all_closed = function()
    return true
  end,
}
