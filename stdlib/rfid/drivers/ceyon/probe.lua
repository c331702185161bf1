---Internal. What `tagloom probe` checks on a Ceyon reader: the assumptions on the family's page.
local errors = require "rfid.internal.base.errors"
local parameters = require "rfid.drivers.ceyon.parameters"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

local LOOKS = 10
local READ_COMMAND_FAIL = 0x0E
local STREAM_SECONDS, FEWEST_REPEATS = 1.5, 3

---@param probe table
---@return rfid.CeyonValues?, rfid.Error?
local function read_registers(probe)
  return probe.perform(function(driver)
    return driver.registers:read_all()
  end)
end

local function framing(probe)
  local before = probe.reader:stats().bad_frames
  local found, err = read_registers(probe)
  if not found then return false, errors.cause(err) end
  local damaged = probe.reader:stats().bad_frames - before
  local mode = probe.driver.line.binary and "binary" or "ASCII"
  return damaged == 0, ("it answered in %s, with %d damaged frames"):format(mode, damaged)
end

local function empty_command(probe)
  local before, err = read_registers(probe)
  if not before then return nil, errors.cause(err) end
  local _, refusal = probe.perform(function(driver)
    return driver.line:call("WriteSystemRegister", { Register = "CMD0", Value = 0 })
  end)
  if refusal and errors.is_unanswered(refusal) then return false, errors.cause(refusal) end
  local same = tables.same(before, (read_registers(probe)))
  return same, same and "the registers are as they were" or "the registers have changed"
end

local function switch_framing(probe)
  local switched, err = probe.perform(function(driver)
    local registers, working = driver.registers, driver:working_values()
    local binary = not driver.line.binary
    local done, refusal =
      registers:set("CFG1", parameters.with(working, { CAP = binary }).CFG1, true)
    done = done and driver.line.binary == binary
    registers:set("CFG1", working.CFG1, true)
    return done, refusal
  end)
  if not switched then return false, err and errors.cause(err) or "it kept its framing" end
  return true, "it answered in the other framing"
end

local function short_wait(probe)
  local found = 0
  for _ = 1, LOOKS do
    local tags = probe.perform(function(driver)
      return driver:inventory(probe.tag.point, "tags")
    end)
    found = found + (tags and tags[1] and 1 or 0)
  end
  return found == LOOKS, ("%d of %d looks found the tag"):format(found, LOOKS)
end

local function past_the_end(probe)
  local channel = tables.index_of(parameters.CHANNELS, probe.tag.point)
  local reply, err = probe.reader.native.ReadRFTag { Channel = channel, Address = 255, Length = 1 }
  if reply then return nil, "the tag has 256 bytes or more" end
  return err.native == READ_COMMAND_FAIL, errors.cause(err)
end

local function repeats(probe)
  if parameters.named(probe.driver:working_values()).TRC then return nil, "TRC is set" end
  local before
  local started, err = probe.perform(function(driver)
    local streaming, refusal = driver:start_scan()
    before = probe.reader:stats().reads
    if streaming then task.sleep(STREAM_SECONDS) end
    driver:stop_scan()
    return streaming, refusal
  end)
  if not started then return false, errors.cause(err) end
  local reads = (probe.reader:stats().reads - before) // math.max(1, #probe.tags)
  return reads >= FEWEST_REPEATS, ("a tag came %d times in %g s"):format(reads, STREAM_SECONDS)
end

local function single_byte(probe)
  local reader, tag = probe.reader, probe.tag
  local old, err = reader:read(tag, { length = 4 })
  if not old then return nil, errors.cause(err) end
  local byte = string.char(old:byte(2) ~ 0xFF)
  local written, failure = reader:write(tag, { offset = 1, data = byte })
  if not written then return false, errors.cause(failure) end
  local kept = reader:read(tag, { length = 4 }) == old:sub(1, 1) .. byte .. old:sub(3)
  return kept, kept and "the bytes beside it were kept" or "the bytes beside it have changed"
end

return {
  {
    claim = "ASCII frames are summed over their digits, and replies echo no address or length",
    check = framing,
  },
  { claim = "Writing 0 to CMD0 does nothing", check = empty_command },
  { claim = "A change of CAP takes effect at once", check = switch_framing },
  { claim = "A VTO of 0.1 s is enough to find a tag", needs = "tag", check = short_wait },
  { claim = "Reading past the end of a tag gives error 0E", needs = "tag", check = past_the_end },
  {
    claim = "Continuous mode repeats a tag at least twice a second",
    needs = "tag",
    check = repeats,
  },
  {
    claim = "The reader writes single bytes, and keeps the rest of the tag's block",
    needs = "write",
    check = single_byte,
  },
  {
    claim = "Registers reach the EEPROM only through CSE",
    untestable = "the reader would have to be switched off",
  },
  {
    claim = "A channel without an antenna gives an error other than 05, 16 or 17",
    untestable = "an antenna would have to be unplugged",
  },
}
