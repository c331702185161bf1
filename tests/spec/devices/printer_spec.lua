-- rfid.printer on its stand-in. tests/system/printer_spec.lua has real links.
local bench = require "bench"
local printers = require "rfid.printer"
local rfid = require "rfid"

local ID, OTHER_ID = "3074257BF7194E4000001A85", "3074257BF7194E4000001A86"
local PLAIN = "^XA^FO1,1^FD{{v}}^FS^XZ"
local count, path = 0, nil

-- `print(template, value, tag)` prints a template of that text, with the value for {{v}}.
local function open(options)
  count, bench.log, path = count + 1, {}, os.tmpname()
  local printer = printers.open("labels" .. count, "tcp+sim://", options)
  finally(function()
    printer:close()
    os.remove(path)
    assert.equal(0, bench.logged "internal error")
  end)
  bench.online(printer)
  local function print(template, value, tag)
    local file = assert(io.open(path, "wb"))
    file:write(template):close()
    return printer:print(path, type(value) == "table" and value or { v = value }, tag)
  end
  return print, printer.sim, printer
end

local function last(sim)
  return table.remove(sim:labels())
end

local function fails(code, cause, ...)
  local err = bench.fails(code, ...)
  assert.matches(cause, err.message, 1, true)
  return err
end

local function field(commands, text)
  return ("^XA^FO1,1%s^FD%s^FS^XZ"):format(commands, text or "{{v}}")
end

describe("a template", function()
  it("keeps a value as text", function()
    local print, sim = open()
    assert(print(PLAIN, "^XZ~JR_5E ä{{v}}%1"))
    assert.equal("^XA^CI28^FO1,1^FH_^FD_5EXZ_7EJR_5F5E _C3_A4{{v}}%1^FS^XZ", last(sim).zpl)
    for _, case in ipairs {
      { field "", 12.0, "12" },
      { field("", "~{{ v }}"), "JR", "~JR" },
      { field("^FH\\", "\\41{{v}}"), "\\42", "A\\42" },
      { field "^FB99,2", "a\\&\r\nb", "a\\\\&\\&b" },
      { field "^TBN,99,99", "<b>", "<<>b>" },
      { field "^BY2^BCN", ">8^~_", ">08><>=_" },
      { field("^BCN", ">;>8{{v}}>6{{v}}"), "12", ">;>812>612" },
      { field "^BXN,5,200", "a_1~`", "a_1~``" },
      { field("^BXN,5,200,,,,~", "~1{{v}}"), "a_~1", "~1a_~~1" },
      { field("^BQN,2,4", "QA,{{v}}"), "ä\29^", "QA,ä\29^" },
      { field "^B7N", "\\&", "\\\\&" },
      { field "^BEN", "9506000134352", "9506000134352" },
    } do
      assert(print(case[1], case[2]))
      assert.same({ case[3] }, last(sim).fields)
    end
    assert(print(field "^BXN,5,200", "a"))
    assert.matches("^BXN,5,200,,,,`^FDa", last(sim).zpl, 1, true)
  end)

  it("refuses a value that its field would alter", function()
    local print, sim = open()
    for _, case in ipairs {
      { PLAIN, "a\nb", "the control character 10" },
      { PLAIN, "\xE4", "is not UTF-8" },
      { PLAIN, ("x"):rep(3073), "has over 3072 bytes" },
      { field "^BCN", "ä", '"ä", which Code 128 cannot' },
      { field "^BCN,9,N,N,N,A", ">8", "mode A" },
      { field("^BCN", ">;{{v}}"), "1A", "subset C" },
      { field("^BCN", ">;>8{{v}}"), "123", "odd number" },
      { field("^BXN,5,200", "_1{{v}}"), "a_b", "names no escape character" },
      { field "^BEN", "09506000134352", "has 14 digits, but an EAN-13 has 13" },
      { field "^B3N", "a", "Code 39" },
      { field("^CI0^FH", "_84{{v}}"), "ö", "mixes UTF-8" },
    } do
      fails("range", case[3], print(case[1], case[2]))
    end
    assert.same({}, sim:labels())
  end)

  it("raises for a missing or unknown field", function()
    local print = open()
    bench.raises('needs a value for the field "v"', print, PLAIN, {})
    bench.raises('"lto" (did you mean "lot"?)', print, field("", "{{lot}}"), { lto = 1 })
    bench.raises('the field "v" must be a string or a number', print, PLAIN, { v = true })
  end)

  it("is read as editors and label designers save it", function()
    local print, sim = open()
    local text = "^xa\r\n^FX {{not}} ~JR\r\n^fo1,1 \r\n^fd\xE4 {{v}}\r\n^fs\r\n^xz\r\n"
    for _, saved in ipairs {
      text,
      "\xEF\xBB\xBF" .. text:gsub("\xE4", "ä"),
      "\xFF\xFE" .. text:gsub(".", "%0\0"),
    } do
      assert(print(saved, "ö"))
      assert.same({ "ä ö" }, last(sim).fields)
    end
    local settings = "\16CT~~CD,~CC^~CT~\r\n^XA~TA000^JUS^CI0^XZ\r\n"
    local label = "^XA^FT1,1^FH\\^FD{{v}}^FS^FT1,9^FH\\^FD\\84^FS^PQ1,0,1,Y^XZ^XA^ID0.GRF^FS^XZ"
    assert(print(settings .. label, "ö", { id = ID }))
    local sent = "^XA^FT1,1^CI28^FH_^FD_C3_B6^FS^CI0^FT1,9^FH_^FD_84^FS^PQ1,0,1,Y^FS^RFW"
    assert.equal(sent, last(sim).zpl:sub(1, #sent))
    assert.equal(4, #sim:labels())
  end)

  it("is refused with the cause, if it is broken or would get round a check", function()
    local print, sim, printer = open()
    for template, cause in pairs {
      [""] = "has no label",
      ["^XA^FO1,1^FD{{v}}^FS"] = "is cut short",
      [PLAIN .. "\n" .. PLAIN] = "line 2: this ends a second label",
      [field "\n\n^PQ{{v}}"] = "line 3: a {{name}} can stand only",
      [field("", "{{v}")] = "write a field as {{name}}",
      [field "^FDa"] = "has no ^FS",
      [field "^rlp^FS"] = "^RL belongs in the options",
      [field "^CC!"] = "^CC changes",
      [field "^GFB,1,1,1,x^FS"] = "binary data",
      [field "^FN1"] = "in a field with ^FN",
      [field "^BQN"] = "must start with its level",
      [field "^PQ2"] = "would all get the same id",
    } do
      fails("failed", cause, print(template, "x", { id = ID }))
    end
    fails("failed", "cannot open", printer:print(path .. ".missing"))
    assert.same({}, sim:labels())
  end)
end)

describe("a printer", function()
  for fault, code in pairs {
    paper_out = "failed",
    head_open = "failed",
    ribbon_out = "failed",
    paused = "busy",
    silent = "timeout",
  } do
    it("reports " .. fault .. ", and is sent no label meanwhile", function()
      local print, sim, printer = open()
      local events = bench.listen(printer, "status")
      sim:fault(fault)
      local status = events.await("status", 1, 10)
      assert.same({ false, fault, true }, { status.ready, status.fault, status[fault] })
      assert.equal(fault, fails(code, "was not sent", print(PLAIN, "lost")).fault)
      sim:clear_faults()
      assert.is_true(events.await("status", 2, 10).ready)
      assert(print(PLAIN, "next"))
      assert.same({ 1, true }, { #sim:labels(), printer:status().ready })
    end)

    for _, tag in ipairs { false, { id = ID } } do
      it(("is uncertain at %s in a label%s"):format(fault, tag and " with a tag" or ""), function()
        local print, sim = open()
        sim:fault(fault, { mid_label = true })
        local err = fails("uncertain", "was sent", print(PLAIN, "first", tag or nil))
        assert.equal(fault, err.fault)
        sim:clear_faults()
        assert.equal(OTHER_ID, assert(print(PLAIN, "second", { id = OTHER_ID })).id)
        local labels = sim:labels()
        assert.same({ "first", "second", 2 }, { labels[1].fields[1], labels[2].fields[1], #labels })
      end)
    end
  end

  it("encodes, locks and reads back", function()
    local print, sim = open()
    local id, lock = ID .. "ABCD", { epc = "always_locked", kill = "locked", user = "open" }
    local tag = { id = id, lock = lock, access_password = "0badcafe", kill_password = "11223344" }
    bench.raises("cannot be undone", print, PLAIN, "x", tag)
    bench.raises(
      "access_password other than zero",
      print,
      PLAIN,
      "x",
      { id = id, lock = { epc = "locked" } }
    )
    bench.raises("print: the id must be whole words", print, PLAIN, "x", { id = "AB" })
    tag.permanent = true
    local printed, label = assert(print(PLAIN, "x", tag)), last(sim)
    assert.same({ id = id, tid = label.tid }, printed)
    assert.matches("^RFW,H,P^FD0BADCAFE,11223344^FS^RLM,L,,P,U^FS", label.zpl, 1, true)
    assert.same({ lock, 1, 0 }, { label.lock, #sim:labels(), bench.logged "0BADCAFE" })
  end)

  it("gives the TID of the good label after void ones, and is uncertain after three", function()
    local print, sim = open()
    sim:void(2)
    local printed = assert(print(PLAIN, "x", { id = ID }))
    assert.equal(sim:labels()[3].tid, printed.tid)
    sim:void(3)
    fails("uncertain", "VOID", print(PLAIN, "x", { id = OTHER_ID }))
    assert.same({ 6, true }, { #sim:labels(), last(sim).void })
  end)

  it("tells of a label that comes out after all", function()
    local print, sim, printer = open()
    local events = bench.listen(printer, "late")
    sim:fault("paper_out", { mid_label = true })
    bench.fails("uncertain", print(PLAIN, "x", { id = ID }))
    sim:clear_faults()
    local late = events.await("late", 1)
    assert.same({ ID, last(sim).tid }, { late.id, late.tid })
  end)

  it("does not send a label again after a lost link", function()
    local print, sim, printer = open()
    rfid.after(0.2, function()
      sim:unplug()
    end)
    bench.fails("uncertain", print(PLAIN, "x", { id = ID }))
    bench.fails("offline", print(PLAIN, "y"))
    sim:plug()
    bench.online(printer)
    rfid.sleep(30)
    assert.equal(1, #sim:labels())
  end)

  it("prints, but does not encode, where it cannot answer", function()
    local print, sim = open { status = false }
    sim:fault "silent"
    assert(print(PLAIN, "x"))
    bench.fails("unsupported", print(PLAIN, "y", { id = ID }))
    rfid.sleep(5)
    assert.equal(1, #sim:labels())
  end)
end)
