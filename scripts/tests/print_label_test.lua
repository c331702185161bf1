-- tagloom test print_label_test.lua
local test = require "rfid.test"

local HOUSING = "614141123452"

local function load()
  test.load("../print_label.lua", { env = { TAG_PASSWORD = "0BADCAFE" } })
  return test.reader "scanner", test.reader "printer"
end

test("a scanned GTIN gives an encoded, locked and printed label", function()
  local scanner, printer = load()

  scanner:scan(HOUSING)

  test.expect_printed "printed urn:epc:id:sgtin:0614141.012345.1, TID E280"
  local label = printer:labels()[1]
  test.equal(label.id, "3014257BF40C0E4000000001")
  test.equal(label.lock, { epc = "locked", access = "locked", kill = "locked" })
  test.equal(label.access_password, "0BADCAFE")
  test.equal({ label.fields[1], label.fields[2] }, { "Pump housing", "GTIN 00614141123452" })
end)

test("a damaged or foreign code gives no label", function()
  local scanner, printer = load()

  scanner:scan "614141123453"
  scanner:scan "A-17"

  test.expect_printed "not done: scanner: the GS1 code is damaged"
  test.expect_printed "not done: A-17 is none of our products"
  test.equal(printer:labels(), {})
end)

test("a scan without paper is refused, and is not printed later", function()
  local scanner, printer = load()
  printer:fault "paper_out"

  scanner:scan(HOUSING)

  test.expect_printed "not done: printer: the paper is out"
  printer:clear_faults()
  test.expect_printed "the printer is ready"
  test.equal(printer:labels(), {})
end)

test("a reload in the middle of a label prints it once", function()
  local scanner, printer = load()
  scanner:scan(HOUSING)
  test.wait(0.2)

  test.reload()
  test.wait(30)

  test.equal({ #printer:labels(), test.printed "printed urn" }, { 1, 1 })
end)
