-- What a call may leave on the reader: no AccessSpec, and no ROSpec that runs or starts by itself.
local INACTIVE, NO_TRIGGER = 1, 0

return function(sim)
  local left = sim:specs()
  assert.same({}, left.access_specs)
  for _, rospec in ipairs(left.rospecs) do
    local trigger = rospec.ROBoundarySpec.ROSpecStartTrigger.ROSpecStartTriggerType
    assert.same({ INACTIVE, NO_TRIGGER }, { rospec.CurrentState, trigger })
  end
end
