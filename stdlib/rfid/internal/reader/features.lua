---Internal. What `reader:can` answers. It follows from the groups that a driver has.
local features = {}

features.NAMES = {
  "read",
  "write",
  "write_id",
  "lock",
  "kill",
  "inputs",
  "outputs",
  "power",
  "rssi",
  "passwords",
  "lock_pages",
  "configure",
  "tag_info",
}

---@param device rfid.ReaderDevice
---@param name rfid.Feature
---@return boolean
function features.has(device, name)
  local driver = device.driver
  local memory, locks = driver.memory or {}, driver.locks or {}
  local offered = {
    read = memory.read,
    write = memory.write,
    write_id = memory.write_id,
    tag_info = memory.describe,
    passwords = memory.passwords,
    lock = locks.lock,
    lock_pages = locks.pages,
    kill = locks.kill,
    inputs = device.inputs:exist(),
    outputs = device.outputs:exist(),
    power = driver.power,
    rssi = driver.strength == "rssi",
    configure = driver.settings,
  }
  return offered[name] and true or false
end

---Whether a command for a tag that has just gone may act on others.
---@param device rfid.ReaderDevice
---@return boolean
function features.may_hit_others(device)
  return (device.driver.memory or {}).addressing == "unreliable"
end

return features
