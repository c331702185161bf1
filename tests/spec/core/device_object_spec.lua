local core = require "rfid.core.device"
local readers = require "rfid.core.reader"
local rfid = require "rfid"
local trace = require "rfid.core.trace"

for kind, new in pairs {
  ["a plain device"] = core.new,
  ["a reader"] = function(name)
    return readers.new(name, readers.families()[1], { kind = "memory" })
  end,
} do
  describe(kind, function()
    it("keeps posted events while it is parked", function()
      local device = new "plc"
      device:park()
      device:post { "online", {} }
      rfid.sleep(0.1)
      assert.equal(1, device:stats().queued_events)
      device:set_handlers {}
      rfid.sleep(0.1)
      assert.equal(0, device:stats().queued_events)
      device:free()
      assert.has_error(function()
        device:post {}
      end)
    end)

    it("writes lines of text to the trace, once it has a label", function()
      local device, path = new "plc", os.tmpname()
      assert(trace.open(path, ""))
      device:trace_line("note", "too early")
      device:trace "plc"
      device:trace_line("reader", "tcp://plc")
      device:trace_line("note", "two\nlines")
      device:free()
      trace.close()
      local file <close> = assert(io.open(path))
      local content = file:read("a"):gsub("%d+%.%d+ ", "")
      os.remove(path)
      assert.equal("tagloom-trace 1\nplc reader tcp://plc\nplc note two?lines\n", content)
    end)
  end)
end
