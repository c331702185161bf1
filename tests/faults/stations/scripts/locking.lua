-- Applies a lock policy to every tag that arrives, after a look-up.
local policy = require "rfid.policy"
local rfid = require "rfid"

local site, scene = rfid.state.site, rfid.state.scene

local sealed = policy.new {
  epc = "always_locked",
  access = "locked",
  kill = "locked",
  access_password = "1234ABCD",
  kill_password = "5678EF01",
  permanent = true,
}

local reader = site:open "a"
reader:on("arrive", function(tag)
  rfid.sleep(site.wait)
  scene:judge(tag.id, sealed:apply(reader, tag))
end)
