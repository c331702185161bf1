-- Protects every tag that arrives: passwords first, then locks. Nothing here is irreversible.
--   tagloom run lock_policy.lua [ADDRESS]
local policy = require "rfid.policy"
local rfid = require "rfid"

local locker = rfid.reader("locker", arg[1] or "caen+sim://", { one_tag = true })

local finished = policy.new {
  epc = "locked",
  user = "locked",
  access = "locked",
  kill = "locked",
  -- A real reader gets the site's own password, which is kept out of the script.
  access_password = locker.sim and "1234ABCD" or { env = "TAG_PASSWORD" },
}
finished:plan()

locker:on("arrive", function(tag)
  local applied, err = finished:apply(locker, tag)
  if not applied then return print(tag.id, err) end
  local report, unverified = finished:verify(locker, tag)
  print(tag.id, report and report.ok and "protected" or unverified or report.failed[1])
end)

-- With a simulator behind the reader, a new tag comes by every few seconds.
if locker.sim then
  rfid.every(3, function()
    rfid.state.count = (rfid.state.count or 0) + 1
    locker.sim:clear()
    locker.sim:place(locker.sim:make_id(rfid.state.count))
  end)
end
