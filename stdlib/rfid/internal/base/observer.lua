---Internal. Where the library tells what happens. The status server puts its own functions here.
local function ignore() end

return {
  ---@type fun(event: rfid.Event, details: table)
  device_event = ignore,
  ---A call of the script's has returned.
  ---@type fun(device: rfid.Device, name: string, err: rfid.Error?, seconds: number)
  operation = ignore,
  ---@type fun(succeeded: boolean)
  reload = ignore,
  ---@type fun(outcome: "pass"|"fail", reader: string, summary: string)
  verdict = ignore,
}
