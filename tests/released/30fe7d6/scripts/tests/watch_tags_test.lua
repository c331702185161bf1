-- tagloom test watch_tags_test.lua
local test = require "rfid.test"

-- No address is contacted. It only says which make to simulate.
for _, make in ipairs { "caen", "ceyon", "hitag", "scishine", "simatic" } do
  test("a tag comes and goes on " .. make, function()
    test.load("../watch_tags.lua", { args = { make .. "://192.0.2.10:4000" } })
    local reader = test.reader "reader"
    test.expect_printed "connected to"

    local tag = reader:place(reader:make_id(1))
    test.expect_printed("+ " .. tag.id)
    reader:remove(tag)
    test.expect_printed("- " .. tag.id)
  end)
end

test("a pulled cable makes no tag depart", function()
  test.load "../watch_tags.lua"
  local reader = test.reader "reader"
  local tag = reader:place(reader:make_id(1))
  test.expect_printed("+ " .. tag.id)

  reader:unplug()
  test.expect_logged("offline", 60)
  reader:plug()
  test.wait_until(function()
    return test.printed "connected to" == 2
  end, 60)
  test.wait(5)

  test.equal(test.printed("- " .. tag.id), 0)
end)
