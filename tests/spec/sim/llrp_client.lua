-- A raw LLRP client. It builds and cuts bytes by itself, without the simulator's layouts.

local bench = require "sim.bench"
local rfid = require "rfid"
local text = require "rfid.internal.base.text"

local llrp = { bytes = text.unhex }

local TV_SIZES = { 2, 8, 8, 8, 8, 1, 2, 2, 4, 2, 2, 2, 12, 2, [16] = 4 }
local REPORT, KEEPALIVE, EVENT = 61, 62, 63

-- A parameter: its type, then its fields in hex, then its parameters.
function llrp.tlv(type, hex, ...)
  local body = text.unhex(hex) .. table.concat { ... }
  return (">I2I2"):pack(type, #body + 4) .. body
end
local tlv = llrp.tlv

-- Cuts parameters into a list of { type, body }, and indexes their bodies, in hex, by type.
function llrp.cut(bytes)
  local list, by_type, position = {}, {}, 1
  while position <= #bytes do
    local type, first = bytes:byte(position) - 0x80, position + 1
    local size = TV_SIZES[type]
    if type < 0 then
      type, size, first = (">I2I2"):unpack(bytes, position)
      size = size - 4
    end
    assert(first + size - 1 <= #bytes, "a parameter overruns")
    list[#list + 1] = { type = type, body = bytes:sub(first, first + size - 1) }
    by_type[type] = (by_type[type] and by_type[type] .. " " or "") .. text.hex(list[#list].body)
    position = first + size
  end
  return list, by_type
end

-- An LLRPStatus as "CODE TYPE:CODE ... #FIELD:CODE".
function llrp.status(message)
  local body = llrp.cut(message.body)[1].body
  local code, _, position = (">I2s2"):unpack(body)
  local words, detail = { code }, llrp.cut(body:sub(position))[1]
  while detail do
    local form = detail.type == 288 and "#%d:%d" or "%d:%d"
    words[#words + 1] = form:format((">I2I2"):unpack(detail.body))
    detail = llrp.cut(detail.body:sub(5))[1]
  end
  return table.concat(words, " ")
end

function llrp.report_spec(trigger, n, content, memory)
  local selector = tlv(238, content or "0000", memory and tlv(348, memory) or "")
  return tlv(237, ("%02X %04X"):format(trigger, n), selector)
end

-- By default it starts on request, never stops, and reports every sighting.
function llrp.rospec(parts)
  parts = parts or {}
  local boundary =
    tlv(178, "", parts.start or tlv(179, "00"), parts.stop or tlv(182, "00 00000000"))
  local inventory = tlv(186, "0009 01", parts.tuning and tlv(222, "0000", parts.tuning) or "")
  local ai_stop = parts.ai_stop or tlv(184, "00 00000000")
  local aispec = tlv(183, parts.antennas or "0001 0000", ai_stop, inventory)
  local report = parts.report or llrp.report_spec(1, 1)
  return tlv(177, parts.head or "00000007 00 00", boundary, aispec:rep(parts.aispecs or 1), report)
end

function llrp.target(id, flags)
  local bits = #id * 4
  return tlv(339, ("%s 0020 %04X %s %04X %s"):format(flags or "60", bits, ("F"):rep(#id), bits, id))
end

-- By default it fits every tag, runs once, and reports at once.
function llrp.access_spec(ops, parts)
  parts = parts or {}
  local command = tlv(209, "", tlv(338, "", parts.targets or llrp.target ""), ops)
  local stop = tlv(208, ("01 %04X"):format(parts.count or 1))
  local head = parts.head or "00000005 0000 01 00 00000000"
  return tlv(207, head, stop, command, parts.report or tlv(239, "01"))
end

local Client = {}

function Client:message(timeout)
  local bytes = self:receive(function(input)
    local size = #input >= 10 and (">I4"):unpack(input, 3)
    return size and #input >= size and size
  end, timeout)
  if not bytes then return nil end
  local kind, _, id = (">I2I4I4"):unpack(bytes)
  return { version = kind >> 10, type = kind & 0x3FF, id = id, body = bytes:sub(11) }
end

function Client:messages(timeout)
  return function()
    return self:message(timeout)
  end
end

function Client:post(type, body)
  self:send((">I2I4I4"):pack(0x400 | type, 10 + #(body or ""), 77) .. (body or ""))
end

-- Returns the reply. What comes before it is kept for `unasked`.
function Client:call(type, body)
  self:post(type, body)
  for message in self:messages() do
    if message.type < REPORT or message.type > EVENT then return message end
    table.insert(self.kept, message)
  end
end

function Client:result(type, body)
  return llrp.status(self:call(type, math.type(body) and (">I4"):pack(body) or body))
end

function Client:must(type, body)
  assert.equal("0", self:result(type, body))
end

function Client:configure(...)
  self:must(3, "\0" .. table.concat { ... })
end

function Client:config(requested)
  return select(2, llrp.cut(self:call(2, (">I2BI2I2"):pack(0, requested, 0, 0)).body))
end

function Client:enable(parts)
  self:must(20, llrp.rospec(parts))
  self:must(24, 7)
end

function Client:start(parts)
  self:enable(parts)
  self:must(22, 7)
end

function Client:arm(ops, parts)
  self:must(40, llrp.access_spec(ops, parts))
  self:must(42, 0)
end

-- What has come by itself after some more time: `records` by parameter type, and `events` as text.
function Client:unasked(seconds)
  rfid.sleep(seconds or 0.11)
  local got = { records = {}, events = {}, reports = 0, keepalives = 0 }
  for message in self:messages(0.0001) do
    table.insert(self.kept, message)
  end
  for _, message in ipairs(self.kept) do
    if message.type == KEEPALIVE then got.keepalives = got.keepalives + 1 end
    if message.type == REPORT then got.reports = got.reports + 1 end
    for _, part in ipairs(llrp.cut(message.body)) do
      local list, by_type = llrp.cut(part.body)
      if message.type == REPORT then
        table.insert(got.records, by_type)
      else
        table.insert(got.events, list[2].type .. " " .. text.hex(list[2].body))
      end
    end
  end
  self.kept = {}
  return got
end

-- The EPC-96s that are reported within a time, sorted, once each.
function Client:ids(seconds)
  local ids = {}
  for _, record in ipairs(self:unasked(seconds).records) do
    ids[record[13]] = true
  end
  return text.sorted_keys(ids)
end

function llrp.connect(address)
  local client = bench.connect(address)
  for name, method in pairs(Client) do
    client[name] = method
  end
  client.kept = {}
  return client
end

function llrp.open(options)
  local sim, address = bench.simulator("llrp", options)
  local client = llrp.connect(address)
  assert.same({ "256 0000" }, client:unasked(0.01).events)
  return sim, client, address
end

return llrp
