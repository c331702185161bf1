---Internal. A command reaches a tag by all that the tag sent in an inventory.
---@param tag rfid.Tag
---@return table
return function(tag)
  return { EPC = tag.id, PC = tag.pc, XPC = tag.xpc }
end
