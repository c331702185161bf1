local bench = require "bench"
local journal = require "rfid.internal.state.journal"
local rfid = require "rfid"
local tape = require "trace.tape"

local A, B = "300833B2DDD9014000000001", "300833B2DDD9014000000002"
local PASSWORD, POINT = "5EC2E7AB", "Readpoint_1"
local LOCKED = { access_password = "11111111", locks = { user = "locked" } }

local function open()
  return bench.open("simatic+sim://", { sim = { tag_errors = "success" } })
end

-- What is given to the journal: each entry's tag, and "ok" or the error's code.
local function watch_journal()
  local around, entries = journal.around, {}
  function journal.around(device, entry, operation)
    return around(device, entry, function()
      local result, err = operation()
      table.insert(entries, { entry.tag, err and err.code or "ok" })
      return result, err
    end)
  end
  finally(function()
    journal.around = around
  end)
  return entries
end

local FAILING = {
  writeTagMemory = { tagField = { startAddress = 0, data = "no" } },
  writeTagField = { tagField = { fieldName = "Field_1", data = "nope" } },
  lockTagBank = { lockMask = "0000000010", lockAction = "0000000000", password = PASSWORD },
  killTag = { password = PASSWORD },
  readTagMemory = { tagField = { startAddress = 4000, dataLength = 2 } },
}

describe("success False", function()
  for command, fields in pairs(FAILING) do
    it("fails " .. command .. ", by its name and through Raw", function()
      local reader, sim = open()
      local entries = watch_journal()
      sim:place(A, LOCKED)
      fields.sourceName, fields.tagID = POINT, A
      local raw = { command = command, fields = fields, permanent = true }
      bench.fails("failed", reader.native.Raw(raw))
      fields.permanent = true
      bench.fails("failed", reader.native[command](fields))
      local failed = command ~= "readTagMemory" and { A, "failed" } or nil
      assert.same({ failed, failed }, entries)
    end)
  end

  it("on one tag of several fails the command, and names those that were changed", function()
    local reader, sim = open()
    sim:place(A, LOCKED)
    sim:place(B)
    local write = { sourceName = POINT, tagField = { startAddress = 0, data = "!!" } }
    write.any_tag = true
    local err = bench.fails("failed", reader.native.writeTagMemory(write))
    assert.matches(A, err.message)
    assert.same({ B }, err.tags)
  end)
end)

describe("Raw", function()
  for _, command in ipairs { "killTag", "killTagQuietly" } do
    it("keeps the guards of " .. command, function()
      local reader, sim = open()
      local bystander = sim:place(B, { kill_password = PASSWORD })
      local fields = { sourceName = POINT, password = PASSWORD, newer = 1 }
      local raw = { command = command, fields = fields }
      bench.raises("any_tag = true", reader.native.Raw, raw)
      fields.tagID = ""
      bench.raises("tagID", reader.native.Raw, raw)
      fields.tagID = A
      bench.raises("permanent = true", reader.native.Raw, raw)
      raw.permanent = true
      bench.fails("no_tag", reader.native.Raw(raw))
      assert.same({ false, 0 }, { bystander.killed, sim:count "kill" + sim:count "unknown" })
    end)
  end

  it("needs `permanent` for a factory reset", function()
    local raw = { command = "resetReader", fields = { resetType = "Reset2Factory" } }
    bench.raises("permanent = true", open().native.Raw, raw)
  end)

  it("sends text as text", function()
    local reader, sim = open()
    local text = "</getNews></cmd></frame><frame><cmd><id>1</id><resetReader/></cmd></frame>"
    local raw = { command = "getNews", fields = { topic = text } }
    bench.fails("unsupported", reader.native.Raw(raw))
    assert.same({ 1, 0 }, { sim:count "unknown", sim:count "resetReader" })
    raw.fields.topic = "\0"
    bench.raises("text that XML can carry", reader.native.Raw, raw)
  end)

  it("leaves no password in a trace", function()
    local path = tape.record(function()
      local reader, sim = open()
      local tag = sim:place(A, { kill_password = PASSWORD })
      local fields = { sourceName = POINT, tagID = A, password = PASSWORD }
      fields.keys = { new_Password = PASSWORD, data = PASSWORD }
      bench.fails("unsupported", reader.native.Raw { command = "setKeys", fields = fields })
      bench.succeeds(reader.native.Raw { command = "killTag", fields = fields, permanent = true })
      assert.is_true(tag.killed)
      reader:close()
    end)
    assert.matches("new_Password", tape.read(path))
    assert.is_nil(tape.read(path):find(PASSWORD) or tape.read(path):find(rfid.hex(PASSWORD)))
  end)
end)
