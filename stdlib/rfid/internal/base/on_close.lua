---Internal. Makes a value for a to-be-closed variable. It calls `clean_up` when the variable's
---block ends, also by an error or because the task was cancelled.
---@param clean_up function It must not wait.
---@return table
return function(clean_up)
  return setmetatable({}, { __close = clean_up })
end
