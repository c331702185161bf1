-- A script that makes every portable call, at random and several at a time.
local rfid = require "rfid"

local reader = rfid.reader("reader", arg[1])

local function noise(length)
  local bytes = {}
  for index = 1, length do
    bytes[index] = string.char(math.random(0, 255))
  end
  return table.concat(bytes)
end

local function write(tag)
  local length = math.random(math.random(2) == 1 and 6 or 44)
  reader:write(tag, { offset = math.random(0, 24), data = noise(length) })
end

local ON_A_TAG = {
  write,
  write,
  write,
  write,
  function(tag)
    reader:read(tag, { offset = math.random(0, 24), length = math.random(40) })
  end,
  function(tag)
    reader:write_id(tag, rfid.hex(noise(12)))
  end,
  function(tag)
    if reader:can "lock_pages" then
      return reader:lock(tag, { pages = { 12, 15 }, permanent = true })
    end
    reader:lock(tag, { user = math.random(2) == 1 and "locked" or "open" })
  end,
  function(tag)
    if math.random(2) == 1 then return reader:tag_info(tag) end
    reader:kill(tag, { password = "0BADCAFE", permanent = true })
  end,
}

-- Several of those in one hold, with or without a wait between them.
table.insert(ON_A_TAG, function(tag)
  reader:hold(tag, function(held)
    for _ = 1, math.random(4) do
      ON_A_TAG[math.random(#ON_A_TAG - 1)](held)
      if math.random(4) == 1 then rfid.sleep(math.random() * 0.2) end
      if rfid.state.calm then return end
    end
  end)
end)

local function pulse()
  reader:pulse(math.random(2), math.random() * 2)
end

local ON_THE_READER = {
  pulse,
  pulse,
  pulse,
  function()
    reader:set_output(2, math.random(2) == 1)
  end,
  function()
    reader:inventory { duration = math.random(0, 1) * 0.2 }
  end,
  function()
    reader:set_power(math.random(20, 27))
  end,
  function()
    if reader:configuration() then reader:configure {} end
  end,
  function()
    reader:inputs()
    reader:info()
  end,
}

local function call_one(calls, tag)
  if not rfid.state.calm then calls[math.random(#calls)](tag) end
end

reader:on("arrive", function(tag)
  if reader:can "write_id" and math.random(3) == 1 and not rfid.state.calm then
    tag.tid = require("rfid.station").identify(reader, tag) or nil
  end
  call_one(ON_A_TAG, tag)
end)

rfid.every(0.3, function()
  if rfid.state.calm then return end
  local tags = reader:present()
  if tags[1] then call_one(ON_A_TAG, tags[math.random(#tags)].id) end
end)

rfid.every(0.5, function()
  local task = rfid.spawn(call_one, ON_THE_READER)
  rfid.sleep(math.random() * 0.1)
  if math.random(8) == 1 then task:cancel() end
end)
