---Internal. Annotations only: what a reader's handlers are given, and what some calls return.

---@class rfid.PresenceEvent
---@field reader string
---@field point string
---@field count integer How many tags are at that read point now.

---@class rfid.InputEvent
---@field reader string
---@field number integer
---@field name string? From the option `inputs`.
---@field on boolean

---@class rfid.OnlineEvent
---@field reader string
---@field address string
---@field reconnect boolean

---@class rfid.OfflineEvent
---@field reader string
---@field reason string

---@class rfid.AlarmEvent
---@field reader string
---@field message string
---@field native integer? The device's own code.
---@field cleared boolean? The fault has ended.
---@field part "point"|"antenna"|nil What has failed, which `point` or `antenna` then names.
---@field [string] any

---Its other fields have the manual's names.
---@class rfid.ReportEvent
---@field reader string
---@field kind string
---@field [string] any

---@class rfid.Info
---@field name string
---@field family string
---@field address string
---@field points string[]
---@field inputs integer How many it has.
---@field outputs integer
---@field model string?
---@field serial string?
---@field firmware string?
---@field [string] any

---@class rfid.Stats
---@field online boolean
---@field connects integer
---@field reconnects integer
---@field reads integer
---@field arrivals integer
---@field departures integer
---@field present integer
---@field failed_parts integer Read points and antennas that have failed and are not back.
---@field commands integer
---@field timeouts integer
---@field late_replies integer
---@field bytes_received integer
---@field bad_frames integer
---@field repeated_reports integer
---@field shed_reads integer
---@field overflows integer
---@field queued_events integer
---@field queued_operations integer

---@alias rfid.Feature
---| "read" | "write" | "write_id" | "lock" | "kill" | "inputs" | "outputs" | "power" | "rssi"
---| "passwords" | "lock_pages" | "configure" | "tag_info"
