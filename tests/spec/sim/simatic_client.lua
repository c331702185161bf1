-- A raw SIMATIC client, which reads replies with patterns and so needs no XML parser.

local bench = require "sim.bench"

local simatic = { POINT = "<sourceName>Readpoint_1</sourceName>" }

simatic.GREETING = "<supportedVersions><version>V2.0</version><version>V2.2</version>"
  .. "<version>V3.0</version><version>V3.2</version></supportedVersions>"

-- Elements from names and values in turn.
function simatic.xml(name, value, ...)
  if not name then return "" end
  return ("<%s>%s</%s>"):format(name, value, name) .. simatic.xml(...)
end

function simatic.frame(id, name, content)
  return simatic.xml("frame", simatic.xml("cmd", simatic.xml("id", id, name, content or "")))
end

function simatic.all(frame, name)
  local values = {}
  for value in frame:gmatch("<" .. name .. ">(.-)</" .. name .. ">") do
    values[#values + 1] = value
  end
  return values
end

function simatic.one(frame, name)
  return simatic.all(frame, name)[1]
end

function simatic.code(frame)
  return tonumber(simatic.one(frame, "resultCode"))
end

function simatic.field(bank, address, length, data)
  local area = simatic.xml("bank", bank, "startAddress", address, "dataLength", length)
  return simatic.xml("tagField", area .. (data and simatic.xml("data", data) or ""))
end

function simatic.target(id)
  return simatic.POINT .. simatic.xml("tagID", id)
end

local function frame_size(input)
  local reply, alarm = input:match "</re[%a]+></frame()>", input:match "</alarm></frame()>"
  return reply and alarm and math.min(reply, alarm) or reply or alarm
end

function simatic.connect(address)
  local client = bench.connect(address)
  client.reports = {}
  function client:frame(timeout)
    return self:receive(frame_size, timeout)
  end
  -- The next reply. Reports that come first are put by.
  function client:reply(timeout)
    local frame = self:frame(timeout)
    while frame and not frame:find "^<frame><reply>" do
      table.insert(self.reports, frame)
      frame = self:frame(timeout)
    end
    return frame
  end
  function client:report(timeout)
    return table.remove(self.reports, 1) or self:frame(timeout)
  end
  function client:call(name, content)
    self:send(simatic.frame(1, name, content))
    return self:reply()
  end
  function client:result(name, content)
    return simatic.code(self:call(name, content))
  end
  function client:greet()
    return self:call("hostGreetings", simatic.GREETING)
  end
  function client:trigger(mode)
    assert(self:result("triggerSource", simatic.POINT .. simatic.xml("triggerMode", mode)) == 0)
  end
  function client:acknowledge(id, element)
    local reply = simatic.xml("id", id, "resultCode", 0) .. "<" .. element .. "/>"
    self:send(simatic.xml("frame", simatic.xml("reply", reply)))
    assert(self:result("getTime") == 0) -- by now it has been taken in
  end
  return client
end

function simatic.open(options)
  local sim, address = bench.simulator("simatic", options)
  local client = simatic.connect(address)
  assert(simatic.code(client:greet()) == 0)
  return sim, client, address
end

return simatic
