---Internal. The registered reader families, and what a driver has to be.
local core = require "rfid.core.reader"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

---The tag that an operation is for.
---@class rfid.Target
---@field id string
---@field point string? Known by the time that a driver sees it.
---@field beside string[]? The ids of the other tags that the check just before saw.
---@field seen rfid.Tag? As the check just before saw it.
---@field tid string?
---@field password string?

---The module `rfid.drivers.NAME`.
---@class rfid.Family
---@field tcp_port integer?
---@field baud integer?
---@field options rfid.Schema Its own, beside those that all families have.
---@field shared_options rfid.Schema? In place of those that all families have.
---@field new fun(session: rfid.Session): rfid.Driver
---@field new_session? fun(name: string, place: rfid.Place): rfid.Session, userdata And its core.
---For a device that is no reader, and has neither a codec nor a simulator in the runtime.
---@field changes_tag fun(command: string, fields: table): any, string? And which, for the journal.
---@field check_options? fun(options: table, name: string) Raises for ones that contradict.
---@field check_native? fun(command: string, fields: table, confirmed: table) Raises for a danger.
---@field aimed_at? fun(command: string, fields: table): rfid.Target? A tag to look for first.
---@field setting_key? fun(command: string, fields: table): string? Names a setting to put back.
---@field resets? fun(command: string, fields: table): boolean So no earlier setting is put back.
---@field scans_for_reports? fun(options: table): boolean A `report` handler starts scanning.
---@field node_option? string The option that, if given, is a reader's address on a shared bus.
---@field parameters? rfid.Schema What `reader:configure` takes.
---@field annotate? fun(tag: rfid.Tag) Adds fields of its own to every tag table.
---@field overtakes? table<string, true> Native commands that need not wait their turn.
---@field sim_options? fun(options: table): table What a simulator needs to match these options.

---One reader's driver. Its methods run one at a time and may wait. Each returns `nil, err` for a
---failure. One that is marked optional is needed only for the feature that it serves.
---@class rfid.Driver
---@field points string[] The reader's read points, once greeted. A new list is followed.
---@field features table<string, boolean> See rfid.Reader:can.
---@field input_count integer
---@field output_count integer
---@field memory rfid.MemoryRules
---@field hits_strangers boolean? A command for an absent tag may act on others.
---@field addresses_by_tid boolean? A command reaches only the tag with the target's TID.
---@field gives_signal boolean? Its reads have a strength without a unit.
---@field outputs_overtake boolean? `set_output` may run while another method waits.
---@field pushes_inputs boolean? Known to, so its inputs are polled only at each keepalive.
---@field renew_outputs number? An output that is on lapses unless switched again this often.
---@field forgets_parameters boolean? So those of `set_parameters` are put back after a reconnect.
---@field matches_prefix boolean? An id also addresses every longer id that starts with it.
---@field greet fun(self): true?, rfid.Error? After each connect.
---@field configure fun(self) Applies the options: after `greet`, and when a reload changes them.
---@field ping fun(self): any, rfid.Error? Fails if the reader needs greeting again.
---@field goodbye? fun(self)
---@field info fun(self): table?, rfid.Error?
---@field diagnose? fun(self): table<string, any> Settings that could hide a tag, by label.
---@field scan_method fun(self, polls_inputs: boolean): "poll"|"stream"|"reports"
---@field inventory fun(self, point: string, mode: rfid.CallMode, sought: table?): any, rfid.Error?
---@field start_scan? fun(self, points: string[]): true?, rfid.Error? For "stream" and "reports".
---@field stop_scan? fun(self, points: string[])
---@field stream_ended? boolean
---@field observed? fun(self, point: string): rfid.Tag[]? For "reports": the tags that the reader
---takes to be there, if it can be asked without changing that.
---@field silence_hint? string What to check when "reports" brings none.
---@field probe? fun(self, target: rfid.Target): any, rfid.Error? A further check before a change.
---@field memory_of? fun(self, target, request: table): rfid.MemoryRules?, rfid.Error? Where the tag
---decides. A "misuse" error, here as anywhere, is raised in the script.
---@field tag_info? fun(self, target: rfid.Target): table?, rfid.Error?
---@field get_parameters? fun(self): table?, rfid.Error?
---@field set_parameters? fun(self, values: table, save: boolean): any, rfid.Error? And reads back.
---@field read? fun(self, target, bank: string, offset: integer, size: integer): any, rfid.Error?
---@field write? fun(self, target, bank: string, offset: integer, data: string): any, rfid.Error?
---@field write_id? fun(self, target: rfid.Target, new_id: string): any, rfid.Error?
---@field lock? fun(self, target: rfid.Target, states: table<string, string>): any, rfid.Error?
---@field verify_lock? fun(self, target, states): true?, rfid.Error? After a lock that failed, where
---the tag can tell. It gives `verify_failed` if the tag is not locked.
---@field kill? fun(self, target: rfid.Target): any, rfid.Error?
---@field set_output? fun(self, number: integer, on: boolean): any, rfid.Error?
---@field inputs? fun(self): table<integer, boolean>?, rfid.Error?
---@field set_power? fun(self, dbm: number, antenna: integer?): any, rfid.Error?
---@field native fun(self, command: string, fields: table): table?, rfid.Error?
---@field notice? fun(self, kind: string, fields: table, emit: fun(event: string, details: table))

---@class rfid.MemoryRules
---@field word_bytes integer Offsets and lengths must be multiples of this.
---@field max_transfer_bytes integer Per command.
---@field aligned boolean? No command may cross a multiple of that.
---@field end_address integer The first offset that cannot be reached.
---@field exact_end boolean? That is the tag's own end, so a write needs no trial read there.
---@field banks string[]

local families = {
  ---@type string[]
  names = core.families(),
}

families.FEATURES = {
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

---Raises unless `name` is a family.
---@param name string
---@return string
function families.check(name)
  if not tables.index_of(families.names, name) then
    validate.fail("%s", text.unknown("reader family", name, families.names))
  end
  return name
end

---@param name string
---@return rfid.Family
function families.load(name)
  return (require("rfid.drivers." .. families.check(name)))
end

return families
