local bench = require "bench"
local core = require "rfid.core.trace"
local format = require "rfid.internal.replay.format"
local rfid = require "rfid"
local tape = require "trace.tape"

-- The first has the bytes that some framings escape.
local SECRETS = { "AA55FFD7", "C0DEB17E", "9E3779B9" }
local OTHER_SECRETS = { "6B1D2C3A", "7F4A7C15", "E7037ED1" }
local LLRP_TIME = "\0\x80\0\x0C........" -- of an event that came together with a result
local LLRP_CHANNEL = "\x87\0.\x8C" -- which hops with the time, and the start of the PC
local FAULTS =
  { "split_reply", "late_reply", "garbled_reply", "garbage", "lost_reply", "drop_link" }

-- As text and as each direction's bytes, so that a password in two pieces is found too.
local function assert_hidden(path, secrets, may_be_one_sided)
  local sent, received = {}, {}
  for entry in format.open(path) do
    table.insert(entry.event == "recv" and received or sent, entry.bytes)
  end
  assert.is_true((#sent > 0 or may_be_one_sided ~= nil) and #received > 0)
  for _, content in ipairs { tape.read(path), table.concat(sent), table.concat(received) } do
    for _, secret in ipairs(secrets) do
      local bytes = rfid.unhex(secret)
      local escaped = bytes:gsub("[\xAA\x55\xFF]", "\xFF%0")
      for _, form in ipairs { bytes, bytes:reverse(), escaped, bytes:sub(1, 3), bytes:sub(2) } do
        assert.is_nil(content:find(form, 1, true), secret)
        assert.is_nil(content:upper():find(rfid.hex(form), 1, true), secret)
      end
      assert.is_nil(content:upper():find(rfid.hex(secret), 1, true), secret)
      assert.is_nil(content:find(tostring(tonumber(secret, 16)), 1, true), secret)
    end
  end
end

-- A trace that is the same for other passwords says nothing about these, not even in a checksum.
local function assert_independent(scene)
  local function bytes_with(secrets)
    local path = tape.record(function()
      scene(table.unpack(secrets))
    end)
    assert_hidden(path, secrets)
    local all = {}
    for entry in format.open(path) do
      if format.SENT[entry.event] or entry.rest:find "masked$" then -- other replies have times
        -- An id stands for a whole configuration, none of which is in the trace.
        local bytes = entry.bytes:gsub("<utcTime>.-<", ""):gsub("<configID>.-<", "")
        table.insert(all, (bytes:gsub(LLRP_TIME, ""):gsub(LLRP_CHANNEL, "")))
      end
    end
    return all
  end
  assert.same(bytes_with(SECRETS), bytes_with(OTHER_SECRETS))
end

local function use_passwords(reader, access, kill, new)
  local sim = reader.sim
  local tid = "E28011052000000000000001" -- the same in each run, since a command may name it
  local tag = { access_password = access, kill_password = kill, tid = tid }
  local id = sim:place(sim:make_id(1), tag).id
  local read = reader:read(id, { bank = "reserved", length = 8, password = access })
  reader:write(id, { data = "LOT-0042", password = access })
  reader:lock(id, { user = "locked", password = access })
  reader:write(id, { bank = "reserved", offset = 4, data = rfid.unhex(new), password = access })
  reader:kill(id, { password = kill, permanent = true })
  reader:close()
  return read
end

bench.each_family(function(open, family)
  it("leaves no mark of a password", function()
    open(nil, "passwords"):close()
    assert_independent(function(access, kill, new)
      assert.equal(rfid.unhex(kill .. access), use_passwords(open(), access, kill, new))
    end)
  end)

  it("hides passwords in replies that are split, late, damaged or lost", function()
    open(nil, "passwords"):close()
    for _, fault in ipairs(FAULTS) do
      for seed = 1, 4 do
        local path = tape.record(function()
          local reader, sim = open { sim = { seed = seed, baud = seed % 2 == 0 and 9600 or nil } }
          sim:fault(fault, { on = "read", count = seed })
          use_passwords(reader, table.unpack(SECRETS))
        end)
        assert_hidden(path, SECRETS)
      end
    end
  end)

  it("hides passwords in a trace that begins at any moment", function()
    open(nil, "passwords"):close()
    for seed = 1, 40 do
      local reader, sim = open { sim = { seed = seed, latency = 0.004 } }
      sim:fault("split_reply", { rate = 1 })
      local work = rfid.spawn(use_passwords, reader, table.unpack(SECRETS))
      rfid.sleep(seed * 0.0071)
      local path = tape.record(function()
        require("rfid.core.task").join(work)
      end)
      if tape.read(path):find " recv " then assert_hidden(path, SECRETS, "perhaps nothing sent") end
    end
  end)

  it("has the latest traffic in the flight recorder, without passwords", function()
    local reader, sim = open(nil, "passwords")
    local access, kill = table.unpack(SECRETS)
    local id = sim:place(sim:make_id(1), { access_password = access, kill_password = kill }).id
    for _, fault in ipairs(FAULTS) do
      sim:fault(fault, { on = "read" })
      reader:read(id, { bank = "reserved", length = 8, password = access })
    end
    bench.succeeds(reader:write(id, { data = "\xCA\xFE\xF0\x0D", password = access }))
    local path = tape.of_recorder()
    assert_hidden(path, SECRETS)
    local content = tape.read(path)
    assert.truthy(content:find "CAFEF00D" or content:find(rfid.hex "CAFEF00D"))
  end)

  it("keeps user data and garbage where no password is about", function()
    local path = tape.record(function()
      local reader, sim = open()
      local id = sim:place(sim:make_id(1), { user = "\xCA\xFE\xF0\x0D" }).id
      sim:fault("garbage", { on = "read" })
      bench.succeeds(reader:read(id, { length = 4 }))
      reader:close()
    end)
    local content = tape.read(path)
    assert.truthy(content:find "CAFEF00D" or content:find(rfid.hex "CAFEF00D"))
    assert.not_matches(" hide ", content)
  end)

  it("takes any bytes apart without harm, and loses none", function()
    local path = tape.record(function()
      local reader, sim = open()
      if reader:can "passwords" then return use_passwords(reader, table.unpack(SECRETS)) end
      reader:write(sim:place(sim:make_id(1)).id, { data = "LOT-0042" })
    end)
    local parts = {}
    for entry in format.open(path) do
      table.insert(parts, entry.bytes)
    end
    local inspector = core.inspector(family, true)
    math.randomseed(5)
    for round = 1, 150 do
      local first = math.random(#parts)
      local bytes = table.concat(parts, "", first, math.min(first + 2, #parts)):gsub(".", function()
        return math.random(40) == 1 and string.char(math.random(0, 255)) or nil
      end)
      local position, how = 1, { stalled = true, received = round % 2 == 0, swaps = true, id = 7 }
      while position <= #bytes do
        position = position + inspector:take(bytes, position, how).size
      end
      assert.equal(#bytes + 1, position)
    end
  end)
end)

describe("native commands:", function()
  local function scene(url, options, body)
    return function(...)
      local reader, sim = bench.open(url, options)
      body(reader, sim, ...)
      reader:close()
    end
  end

  it("CAEN's Raw, and a mask on the reserved bank", function()
    assert_independent(scene("caen+sim://", nil, function(reader, sim, access, kill)
      local id = sim:place(sim:make_id(1), { access_password = access, kill_password = kill }).id
      local filter = { SourceName = "Source_0", MemoryBank = 0, TagID = kill }
      bench.fails("failed", reader.native.InventoryTag(filter))
      local reply = bench.succeeds(reader.native.Raw {
        CommandName = "ReadTagData_EPC_C1G2",
        permanent = true,
        AVPs = {
          { "SourceName", "Source_0" },
          { "TagIDLen", 12 },
          { "TagID", id },
          { "MemoryBank", 0 },
          { "TagAddress", 0 },
          { "Length", 4 },
          { 0x73, rfid.unhex(access) },
        },
      })
      assert.equal(rfid.unhex(kill), reply.TagValue)
    end))
  end)

  it("SIMATIC's named fields, reports and configuration", function()
    local options = { sim = { tag_fields = { Key = { bank = "reserved", length = 4 } } } }
    assert_independent(scene("simatic+sim://", options, function(reader, sim, access, kill, new)
      local id = sim:place(sim:make_id(1), { kill_password = kill }).id
      local fields =
        { sourceName = "Readpoint_1", tagID = id, tagField = { { fieldName = "Key" } } }
      assert.equal(rfid.unhex(kill), reader.native.readTagField(fields).tag[1].tagField[1].data)
      fields.tagField[1].data = rfid.unhex(new)
      bench.succeeds(reader.native.writeTagField(fields))
      sim:report(("<ler><log><rwData>%s</rwData></log></ler>"):format(access))
      sim:report(("<ler><log><logEntry>write;%s</logEntry></log></ler>"):format(access))
      sim:report(("<ler><logEntry><a>1</a><b>%s</b></logEntry></ler>"):format(access))
      sim:report(("<ler><a><![CDATA[<data>%s]]></a><!-- <password>%s --></ler>"):format(kill, new))
      sim:report(("<ter><tagField><bank>0</bank><data> %s </data></tagField></ter>"):format(kill))
      bench.succeeds(reader.native.setConfiguration { configData = "<key>" .. new .. "</key>" })
      assert.matches(new, reader.native.getConfiguration().configData)
    end))
  end)

  it("Scishine's connection password, on a bus that echoes", function()
    assert_independent(function(old, new)
      local reader, sim = bench.open("scishine+sim://bus?address=3&password=" .. old)
      sim.bus.echo = true
      bench.succeeds(reader.native.connpwd_set { oldPwd = old, newPwd = new, permanent = true })
      reader:close()
    end)
  end)

  for _, fault in ipairs { "none", table.unpack(FAULTS) } do
    it("a Hitag's keys, with the fault " .. fault, function()
      local use_keys = scene("hitag+sim://", nil, function(reader, sim, first, second)
        local id, keys = sim:place(sim:make_id(1)).id, rfid.unhex(first .. second)
        bench.succeeds(
          reader:write(id, { bank = "raw", offset = 8, data = keys, permanent = true })
        )
        if fault ~= "none" then sim:fault(fault, { on = "read", after = 1 }) end
        local read = reader:read(id, { bank = "raw", offset = 8, length = 8 })
        assert.is_true(read == keys or fault ~= "none")
      end)
      if fault == "none" then return assert_independent(use_keys) end
      assert_hidden(
        tape.record(function()
          use_keys(table.unpack(SECRETS))
        end),
        SECRETS
      )
    end)
  end
end)
