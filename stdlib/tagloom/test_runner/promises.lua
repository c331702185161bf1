---Internal. What a script may rely on with any reader, as checks for `tagloom test --family`.
local case = require "rfid.test.case"
local rfid = require "rfid"

---@class tagloom.Promise
---@field name string
---@field needs string? Features, with spaces between them.
---@field check fun(reader: rfid.Reader, sim: rfid.Simulator)

---@type tagloom.Promise[]
local promises = {}

local WITHIN_SECONDS = 60
local PASSWORD, OTHER_PASSWORD = "1234ABCD", "0BADF00D"

local function promise(name, needs, check)
  table.insert(promises, { name = name, needs = needs, check = check })
end

local function same(what, expected, actual)
  if actual ~= expected then case.fail(what, case.show(expected), case.show(actual)) end
end

local function succeeds(what, result, err)
  return result or case.fail(what, "success", tostring(err))
end

local function fails(what, code, result, err)
  if not result and (code or err.code) == err.code then return end
  case.fail(what, code or "an error", result and "success" or err.code .. ": " .. err.message)
end

---Gives a function that waits until the arrivals and departures are exactly these.
local function listen(reader)
  local story = {}
  for event, sign in pairs { arrive = "+", depart = "-" } do
    reader:on(event, function(tag)
      table.insert(story, sign .. tag.id)
    end)
  end
  return function(...)
    local count = select("#", ...)
    case.await(function()
      return #story >= count
    end, WITHIN_SECONDS)
    rfid.sleep(5)
    same("arrivals and departures", table.concat({ ... }, " "), table.concat(story, " "))
  end
end

local function place(sim, options)
  return sim:place(sim:make_id(1), options)
end

promise("stays online with an empty field, and tells about itself", nil, function(reader, sim)
  listen(reader)()
  rfid.sleep(30)
  same("reconnects", 0, reader:stats().reconnects)
  same("the tags", 0, #succeeds("inventory", reader:inventory()))
  same("the family", sim.family, succeeds("info", reader:info()).family)
end)

promise("lists the tags in the field", nil, function(reader, sim)
  local wanted, seen = {}, {}
  for number = 1, math.min(sim.capacity or 3, 3) do
    wanted[number] = sim:place(sim:make_id(number)).id
  end
  for index, tag in ipairs(succeeds("inventory", reader:inventory { duration = 1 })) do
    seen[index] = tag.id
  end
  table.sort(wanted)
  table.sort(seen)
  same("the ids", table.concat(wanted, " "), table.concat(seen, " "))
end)

promise("has a tag arrive once, depart once, and come again", nil, function(reader, sim)
  local expect, id = listen(reader), place(sim).id
  expect("+" .. id)
  sim:remove(id)
  expect("+" .. id, "-" .. id)
  sim:place(id)
  expect("+" .. id, "-" .. id, "+" .. id)
end)

promise("reconnects, and keeps a tag that has stayed", nil, function(reader, sim)
  local expect, id = listen(reader), place(sim).id
  expect("+" .. id)
  sim:drop_link()
  local is_back = case.await(function()
    return reader:stats().online and reader:stats().reconnects > 0
  end, WITHIN_SECONDS)
  same("online again", true, is_back)
  expect("+" .. id)
end)

promise("understands messages that come in pieces", nil, function(reader, sim)
  sim:fault("split_reply", { rate = 1 })
  local expect, id = listen(reader), place(sim).id
  expect("+" .. id)
end)

promise("makes no tag of a damaged message", nil, function(reader, sim)
  local id, wrong, reads = place(sim).id, nil, 0
  reader:on("read", function(tag)
    reads, wrong = reads + 1, wrong or tag.id ~= id and tag.id or nil
  end)
  sim:fault("garbled_reply", { rate = 0.2 })
  rfid.sleep(30)
  same("a wrong id", nil, wrong)
  same("the tag was read", true, reads > 0)
end)

promise("reads any part of user memory", "read", function(reader, sim)
  local tag = place(sim, { user = "0123456789AB" })
  same("the data", "34567", succeeds("read", reader:read(tag.id, { offset = 3, length = 5 })))
end)

promise("writes, and leaves the neighbouring bytes", "write", function(reader, sim)
  local tag = place(sim, { user = "0123456789AB" })
  succeeds("write", reader:write(tag.id, { offset = 3, data = "\0x\xFFz" }))
  same("the tag's memory", "012\0x\xFFz789AB", tag:memory("user"):sub(1, 12))
end)

promise("writes and reads all of a tag's memory", "write", function(reader, sim)
  local tag, bytes = place(sim), {}
  for index = 1, #tag:memory "user" do
    bytes[index] = string.char(index % 251)
  end
  local data = table.concat(bytes)
  succeeds("write", reader:write(tag.id, { data = data }))
  same("the tag's memory", data, tag:memory "user")
  same("the data", data, succeeds("read", reader:read(tag.id, { length = #data })))
end)

promise("changes no other tag than the one named", "write", function(reader, sim)
  local other = sim:place(sim:make_id(2))
  fails("a write to an absent tag", nil, reader:write(sim:make_id(1), { data = "DATA" }))
  local tag = place(sim)
  local written = reader:write(tag.id, { data = "DATA" })
  same("changes to the other tag", 0, other.changes)
  if written then same("the tag's memory", "DATA", tag:memory("user"):sub(1, 4)) end
end)

promise("reports no write as done that was not", "write", function(reader, sim)
  local tag = place(sim)
  sim:fault("write_not_stick", { rate = 1 })
  fails("a write that the tag drops", nil, reader:write(tag.id, { data = "DATA" }))
end)

promise("renames a tag", "write_id", function(reader, sim)
  local tag = place(sim)
  succeeds("write_id", reader:write_id(tag.id, sim:make_id(2)))
  same("the id", sim:make_id(2), tag.id)
end)

promise("locks an area, for good only with permanent", "lock passwords", function(reader, sim)
  local tag = place(sim, { access_password = PASSWORD })
  local wish = { user = "always_locked", password = PASSWORD }
  same("a call without permanent passes", false, (pcall(reader.lock, reader, tag.id, wish)))
  fails(
    "a wrong password",
    nil,
    reader:lock(tag.id, { user = "locked", password = OTHER_PASSWORD })
  )
  same("changes to the tag", 0, tag.changes)
  succeeds("lock", reader:lock(tag.id, { user = "locked", password = PASSWORD }))
  for area, state in pairs { user = "locked", epc = "open", access = "open", kill = "open" } do
    same("the lock of " .. area, state, tag:lock_state(area))
  end
  fails("a write without the password", nil, reader:write(tag.id, { data = "DATA" }))
  succeeds("write", reader:write(tag.id, { data = "DATA", password = PASSWORD }))
  wish.permanent = true
  succeeds("lock", reader:lock(tag.id, wish))
  same("the lock of user", "always_locked", tag:lock_state "user")
end)

promise("kills only the tag named, and only with permanent", "kill", function(reader, sim)
  local other = sim:place(sim:make_id(2), { kill_password = PASSWORD })
  local tag, wish = place(sim, { kill_password = PASSWORD }), { password = PASSWORD }
  same("a call without permanent passes", false, (pcall(reader.kill, reader, tag.id, wish)))
  same("killed without permanent", false, tag.killed)
  wish.permanent = true
  succeeds("kill", reader:kill(tag.id, wish))
  same("the tag is killed", true, tag.killed)
  same("the other tag is killed", false, other.killed)
end)

promise("sets its power", "power", function(reader, sim)
  succeeds("set_power", reader:set_power(21))
  same("the power is near 21 dBm", true, math.abs((sim.power or 0) - 21) <= 0.5)
end)

promise("ends a pulse", "outputs", function(reader, sim)
  succeeds("pulse", reader:pulse(1, 1))
  same("the output", true, sim:output(1))
  rfid.sleep(2)
  same("the output afterwards", false, sim:output(1))
end)

promise("reads an input", "inputs", function(reader, sim)
  for _, on in ipairs { true, false } do
    sim:set_input(1, on)
    rfid.sleep(1)
    same("the input", on, succeeds("inputs", reader:inputs())[1])
  end
end)

return promises
