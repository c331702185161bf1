-- tagloom test lock_policy_test.lua
local rfid = require "rfid"
local test = require "rfid.test"

local ID = "300833B2DDD9014000000001"
local WITH_PASSWORD = { env = { TAG_PASSWORD = "0BADCAFE" } }

test("a tag gets the site's password, and is locked", function()
  test.load("../lock_policy.lua", WITH_PASSWORD)

  local tag = test.reader("locker"):place(ID)

  test.expect_printed "protected"
  test.expect_memory(tag, rfid.unhex "0BADCAFE", { bank = "reserved", offset = 4 })
  test.equal(tag:lock_state "user", "locked")
  test.equal(test.logged "0BADCAFE", 0)
end)

test("two tags at once are left alone", function()
  test.load("../lock_policy.lua", WITH_PASSWORD)
  local locker = test.reader "locker"

  local one, other = locker:place(ID), locker:place "300833B2DDD9014000000002"
  test.expect_logged "warn"
  test.wait(5)

  test.equal(one.changes + other.changes, 0)
end)

test("it does not start without a sound password", function()
  test.load("../lock_policy.lua", { env = { TAG_PASSWORD = "secret" } })

  test.expect_error "TAG_PASSWORD must hold eight hex digits"
  test.expect_exit(1)
end)
