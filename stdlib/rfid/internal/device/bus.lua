---Internal. Devices that share one link, as on RS-485. Their commands take turns in the channel.
local tables = require "rfid.internal.base.tables"

---@class rfid.Bus
---@field members rfid.Device[]
---@field hub rfid.sim.Bus? The wire between their simulators.
---@field private silent table<rfid.DeviceSession, true> Gave up since the bus's last reply.
local Bus = {}
Bus.__index = Bus

---@return rfid.Bus
function Bus.new()
  return setmetatable({ members = {}, silent = {} }, Bus)
end

---@param device rfid.Device
function Bus:leave(device)
  table.remove(self.members, tables.index_of(self.members, device))
  self.silent[device.session] = nil
  if self.hub and #self.members == 0 then self.hub:close() end
end

function Bus:note_heard()
  if next(self.silent) then self.silent = {} end
end

---@param session rfid.DeviceSession
---@return boolean all_silent No device answers, so the link is worth opening anew.
function Bus:note_silent(session)
  self.silent[session] = true
  for _, member in ipairs(self.members) do
    if not self.silent[member.session] then return false end
  end
  self.silent = {}
  return true
end

---@param device rfid.Device
---@return boolean
function Bus:has_other_online(device)
  for _, member in ipairs(self.members) do
    if member ~= device and member.connection.online then return true end
  end
  return false
end

---Whether a device of an earlier version of the script is still at this one's address.
---@param device rfid.Device
---@return boolean
function Bus:has_predecessor(device)
  for index = 1, tables.index_of(self.members, device) - 1 do
    if self.members[index].node == device.node then return true end
  end
  return false
end

return Bus
