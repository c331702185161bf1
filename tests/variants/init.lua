-- The ways in which a family's readers are set up, or differ from the usual. The portable suite and
-- the fault simulation run on each. NAME.lua lists them as { name, query, sim }: `query` has the
-- reader's options, and `sim` the simulator's. Its `two_antennas` is such a variant too, with
-- antennas 1 and 2 in use, for a family that can tell when one of them fails.
local FOLDER = debug.getinfo(1, "S").source:match "^@(.*/)"

return function(family)
  return dofile(FOLDER .. family .. ".lua")
end
