---Internal. The registered reader families, and what a driver has to be.
local core = require "rfid.core.reader"
local in_lua = require "rfid.internal.reader.in_lua"
local options = require "rfid.internal.reader.options"
local own_families = require "rfid.internal.lua_family.files"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

---The tag that an operation is for.
---@class rfid.Target
---@field id string
---@field point string? Known by the time that a driver sees it.
---@field zone {name: string, antennas: integer[]}? One of these antennas must hear it.
---@field beside string[]? The ids of the other tags that the check just before saw.
---@field seen rfid.Tag? As the check just before saw it.
---@field tid string?
---@field password string?
---@field hold rfid.Hold? If the call is part of one, and the tag has a unique TID.
---@field alone boolean? No other tag may be there.
---@field new_id string? The id that it is about to get, which no other tag may have.

---The module `rfid.drivers.NAME`. See docs/drivers.md.
---@class rfid.Family
---@field new fun(session: rfid.Session): rfid.Driver
---@field tcp_port integer?
---@field tls {scheme: string, port: integer}? If its readers also speak through TLS.
---@field refusal_hint string? What to switch on at a reader that refuses the connection.
---@field baud integer?
---@field names_no_antennas boolean? Its reads have no `antenna`, so it can have no zones.
---@field options rfid.Schema? Its own, beside those that all families have.
---@field check_options? fun(options: table, name: string) Raises for ones that contradict.
---@field sim_options? fun(options: table): table What a simulator needs to match these options.
---@field node_option? string The option that, if given, is a reader's address on a shared bus.
---@field parameters? rfid.Schema What `reader:configure` takes.
---@field codec string? Its codec, if it has none of its own name.
---@field adapt? fun(place: rfid.Place, options: table) Has the last word on a new reader's place.
---@field definition rfid.FamilyDefinition? If it is written wholly in Lua.

---One reader's driver. It has a group for each thing that its reader can do beside listing tags.
---@class rfid.Driver: rfid.DeviceDriver
---@field points string[] The reader's read points, once connected. The list may be replaced.
---@field inventory fun(self, point: string, mode: rfid.CallMode, sought: table?): any, rfid.Error?
---@field silent_seconds number? How long a Gen2 session may keep a tag out of scanning.
---@field doubt string? Why an empty field cannot be believed.
---@field look_seconds number? The same for other inventories, if they cannot use session 0.
---@field strength "rssi"|"signal"|nil What its reads carry.
---@field check_antenna? fun(self, antenna: integer) Warns if an inventory names it in vain.
---@field info? fun(self): table?, rfid.Error?
---@field diagnose? fun(self): table<string, any> Settings that could hide a tag, by label.
---@field scanning rfid.ScanningGroup?
---@field memory rfid.MemoryGroup?
---@field locks rfid.LocksGroup?
---@field power {set: fun(driver, dbm: number, antenna: integer?): any, rfid.Error?}?
---@field settings rfid.SettingsGroup?
---@field native rfid.NativeGroup?

---@class rfid.ScanningGroup
---@field method fun(driver, polls_inputs: boolean): "poll"|"stream"|"reports"
---@field start fun(driver, points: string[]): true?, rfid.Error?
---@field stop fun(driver, points: string[])
---@field has_ended? fun(driver): boolean? For "stream".
---@field brings_reports? fun(driver): boolean So a `report` handler starts scanning.
---@field observed? fun(driver, point: string): rfid.Tag[]?, rfid.Error? For "reports".
---@field silence_hint string? What to check when "reports" brings none.

---A read has `size`, and a write `data`.
---@alias rfid.MemoryStep {offset: integer, size: integer?, data: string?, password: string?}

---@class rfid.MemoryGroup: rfid.MemoryRules
---@field addressing "id"|"tid"|"unreliable"|nil How a command finds its tag. By default, "id".
---@field passwords boolean?
---@field read? fun(driver, target, bank: string, offset: integer, size: integer): any, rfid.Error?
---@field write? fun(driver, target, bank: string, offset: integer, data: string): any, rfid.Error?
---@field batch? fun(driver, target, bank: string, steps: rfid.MemoryStep[]): table?, rfid.Error?
---@field write_id? fun(driver, target: rfid.Target, new_id: string): any, rfid.Error?
---@field check_target? fun(driver, target: rfid.Target, changing: boolean?): any, rfid.Error?
---@field rules_for? fun(driver, target, request: table): rfid.MemoryRules?, rfid.Error?
---@field describe? fun(driver, target: rfid.Target): table?, rfid.Error?

---@class rfid.LocksGroup
---@field lock fun(driver, target: rfid.Target, states: table): any, rfid.Error?
---@field verify? fun(driver, target: rfid.Target, states: table): true?, rfid.Error?
---@field kill? fun(driver, target: rfid.Target): any, rfid.Error?
---@field pages boolean?

---@class rfid.SettingsGroup
---@field get fun(driver): table?, rfid.Error?
---@field set fun(driver, values: table, save: boolean): any, rfid.Error?

---@class rfid.NativeGroup
---@field describe fun(command: string, fields: table, confirmed: table): rfid.NativeEffects
---@field send fun(driver, command: string, fields: table): table?, rfid.Error?

---@class rfid.NativeEffects
---@field changes_tag any
---@field tag string? The id of the tag that it changes, for the journal.
---@field target rfid.Target? A tag to look for first.
---@field setting string? Names a setting to put back after a reconnect.
---@field resets boolean? So no earlier setting is put back.
---@field urgent boolean? It need not wait its turn.

---@class rfid.MemoryRules
---@field word_bytes integer Offsets and lengths must be multiples of this.
---@field max_transfer_bytes integer Per command.
---@field aligned boolean? No command may cross a multiple of that.
---@field end_address integer The first offset that cannot be reached.
---@field exact_end boolean? That is the tag's own end, so a write needs no trial read there.
---@field banks string[]

local families = {
  ---Those with a codec in C.
  ---@type string[]
  names = core.families(),
  ---Those, and the ones written in Lua that are part of the program.
  ---@type string[]
  built_in = table.move(in_lua, 1, #in_lua, #core.families() + 1, core.families()),
}

own_families.shared_options = options.SHARED

---Raises unless `name` is a family.
---@param name string
---@return string
function families.check(name)
  if tables.index_of(families.built_in, name) then
    own_families.warn_if_hidden(name)
  elseif not own_families.find(name) then
    local unknown = text.unknown("reader family", name, families.built_in)
    local is_typo = text.misspelling_of(name, families.built_in)
    local hint = not is_typo and own_families.is_free(name) and "; nor is there a families/%s.lua"
    validate.fail("%s%s", unknown, (hint or ""):format(name))
  end
  return name
end

---Raises for a mistake in a site's own family.
---@param name string
---@return rfid.Family
function families.load(name)
  if tables.index_of(families.built_in, name) then return (require("rfid.drivers." .. name)) end
  return own_families.load(families.check(name))
end

---The family that has this scheme for TLS.
---@param scheme string
---@return string?
function families.of_tls_scheme(scheme)
  if tables.index_of(families.built_in, scheme) then return nil end -- without loading each driver
  for _, name in ipairs(families.names) do
    local tls = families.load(name).tls
    if tls and tls.scheme == scheme then return name end
  end
  return nil
end

---The family's name in an address, unchecked.
---@param url string
---@return string
function families.named_in(url)
  local scheme = url:match "^%w*":lower()
  return families.of_tls_scheme(scheme) or scheme
end

return families
