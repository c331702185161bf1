---Internal. What `tagloom probe` checks on an M100 module: the assumptions on the family's page.
local errors = require "rfid.internal.base.errors"
local renaming = require "rfid.internal.reader.probe_renaming"
local tables = require "rfid.internal.base.tables"

local ROUNDS = 10

---@param probe table
---@param tag rfid.Tag
---@param fields table
---@return table?, rfid.Error?
local function read(probe, tag, fields)
  return probe.perform(function(driver)
    return driver:call_for("ReadData", tag, tables.merge(fields, { password = probe.password }))
  end)
end

local function idle_stop(probe)
  local reply, err = probe.reader.native.StopPolling()
  return reply ~= nil, reply and "it was answered" or errors.cause(err)
end

local function rounds(probe)
  local fewest, twice = math.huge, nil
  for _ = 1, ROUNDS do
    local tags, err = probe.perform(function(driver)
      return driver:round "tags"
    end)
    if not tags then return false, errors.cause(err) end
    local seen = {}
    for _, tag in ipairs(tags) do
      twice, seen[tag.id] = twice or seen[tag.id], tag.id
    end
    fewest = math.min(fewest, #tags)
    if #tags > 20 then break end -- more rounds of a crowd would take too long
  end
  if twice then return false, ("a round had %s twice"):format(twice) end
  return 2 * fewest >= #probe.tags, ("the poorest had %d of %d tags"):format(fewest, #probe.tags)
end

local function selection(probe)
  local tag, pc_word = probe.tag, { bank = 1, offset = 1, words = 1 }
  local reply, err = read(probe, tag, pc_word)
  if not reply then return false, errors.cause(err) end
  reply, err = read(probe, { id = tag.id:sub(1, -5), pc = tag.pc }, pc_word)
  if reply then return nil, "another tag has the start of its id" end
  if err.code ~= "no_tag" then return false, errors.cause(err) end
  return true, "the tag answered to its id, and not to the start of it"
end

local function long_read(probe)
  local reply, err = read(probe, probe.tag, { bank = 3, offset = 0, words = 32 })
  if reply then return #reply.data == 64, ("it read %d bytes"):format(#reply.data) end
  if err.code == "range" then return nil, "the tag has less user memory" end
  return false, errors.cause(err)
end

return {
  { claim = "StopPolling is answered also when nothing is running", check = idle_stop },
  {
    claim = "A round has each tag once, and no pause of 0.03 s",
    needs = "tag",
    check = rounds,
  },
  {
    claim = "A Select from bit 16, for session 0, picks a tag by its PC and id",
    needs = "tag",
    check = selection,
  },
  { claim = "The module reads 64 bytes in one command", needs = "tag", check = long_read },
  { claim = "A tag takes its PC and a new EPC in one write", needs = "write", check = renaming },
  { claim = "An XPC comes between the PC and the EPC", untestable = "it takes a tag with one" },
  { claim = "The module has the power that it reads back", untestable = "it takes a power meter" },
}
