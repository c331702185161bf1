---Internal. What `tagloom probe` checks on the 125 kHz module: the assumptions on its page.
local chips = require "rfid.drivers.hitag.chips"
local errors = require "rfid.internal.base.errors"
local text = require "rfid.internal.base.text"

---Makes a check that selects the tag, and then runs in the reader's worker.
---@param fn fun(line: rfid.HitagLine, target: rfid.HitagTarget): boolean?, string
---@return fun(probe: table): boolean?, string
local function on_selected(fn)
  return function(probe)
    local info, err = probe.reader:tag_info(probe.tag)
    if not info then return nil, errors.cause(err) end
    if info.pages < 2 then return nil, "the tag has no memory" end
    local result, failure = probe.perform(function(driver)
      local chip =
        chips.whose("request", info.chip == "hitag-s" and "HitagS_Request" or "Hitag1_Request")
      local target = { id = probe.tag.id, chip = chip }
      local selected, absence = driver.finder:select(target)
      if not selected then return nil, absence end
      return { fn(driver.line, target) }
    end)
    if not result then return nil, errors.cause(failure) end
    return result[1], result[2]
  end
end

local layout = on_selected(function(line, target)
  local chip = target.chip
  local page_0, err = line:call(chip.read_page, { page = 0 })
  if not page_0 then return false, errors.cause(err) end
  if text.hex(page_0.data) ~= target.id then return false, "page 0 is " .. text.hex(page_0.data) end
  local last = chip.page_count(target.config) - 1
  local reply, failure = line:call(chip.read_page, { page = last })
  if not reply then return false, ("page %d: %s"):format(last, errors.cause(failure)) end
  return true,
    ("a %s with the configuration %s has page %d"):format(chip.name, text.hex(target.config), last)
end)

local which_chip = on_selected(function(_, target)
  local suggested = chips.suggested_by(target.config)
  local detail = "it answers as a %s, and its configuration %s suggests a %s"
  return suggested == target.chip,
    detail:format(target.chip.name, text.hex(target.config), suggested.name)
end)

local stays_selected = on_selected(function(line, target)
  for _ = 1, 2 do
    local reply, err = line:call(target.chip.read_page, { page = 0 })
    if not reply then return false, errors.cause(err) end
    line:call "Get_VersionNum"
  end
  return true, "it answered two reads after one select"
end)

local function antenna_again(probe)
  local reply, err = probe.perform(function(driver)
    local first, refusal = driver.line:set_antenna()
    if not first then return nil, refusal end
    return driver.line:set_antenna()
  end)
  if not reply then return false, errors.cause(err) end
  return true, "it accepted SET_ANT twice"
end

local function station(probe)
  local number = probe.driver.session.options.station
  if number == 0 then return nil, "the option station is not given" end
  local reply, err = probe.reader.native.Get_VersionNum()
  if not reply then return false, errors.cause(err) end
  return true, "it answered as station " .. number
end

return {
  { claim = "The module accepts SET_ANT for an antenna that is on already", check = antenna_again },
  {
    claim = "A module that is addressed by its number replies from that, from 00 or from FF",
    check = station,
  },
  {
    claim = "Page 0 is the id, and byte 0 of page 1 comes first and gives the size",
    needs = "tag",
    check = layout,
  },
  {
    claim = "A Hitag S has a size in its first configuration byte, which is below F0",
    needs = "tag",
    check = which_chip,
  },
  {
    claim = "A tag stays selected between page commands, also across the module's own",
    needs = "tag",
    check = stays_selected,
  },
  {
    claim = "HitagS_LockPage 1 and 2 set bits 1 and 0 of CON1, and 3 to 10 set bits 7 to 0 of CON2",
    untestable = "it would lock a tag",
  },
  {
    claim = "A Hitag 1 is locked by writing page 1, and a new configuration reads back at once",
    untestable = "it would change a tag's configuration",
  },
  {
    claim = "A new LED_control restarts the time, and a time of 0 ends it",
    untestable = "it would switch an output, and takes an eye to see",
  },
}
