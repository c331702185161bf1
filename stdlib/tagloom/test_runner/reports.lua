---Internal. The two forms of what `tagloom test` prints.
local display = require "tagloom.display"

---@class rfid.TestReport
---@field file fun(path: string)
---@field result fun(number: integer, path: string, name: string, details: string[]?)
---@field skip fun(name: string, reason: string)
---@field finish fun(passed: integer, failed: integer, seed: integer)

local reports = {}

---@return rfid.TestReport
function reports.readable()
  local screen, report = display.of_stdout(), {}
  local function put(line, indent)
    print(screen.terminal and screen:wrap(line, indent) or line)
  end
  function report.file(path)
    print(screen:paint("bold", display.printable(path)))
  end
  function report.result(_, _, name, details)
    local verdict = details and screen:paint("red", "FAILED") or screen:paint("green", "ok    ")
    put(("  %s %s"):format(verdict, display.printable(name)), 9)
    for _, line in ipairs(details or {}) do
      put("    " .. display.printable(line), 8)
    end
  end
  function report.skip(name, reason)
    put(("  skip   %s (%s)"):format(name, reason), 9)
  end
  function report.finish(passed, failed, seed)
    local summary = ("%d passed, %d failed (seed %d)"):format(passed, failed, seed)
    print(screen:paint(failed == 0 and passed > 0 and "green" or "red", summary))
  end
  return report
end

---The Test Anything Protocol.
---@return rfid.TestReport
function reports.tap()
  local report = { file = function() end }
  print "TAP version 13"
  function report.result(number, path, name, details)
    local title = display.printable(path .. ": " .. name):gsub("[#\\]", "\\%0")
    print(("%s %d - %s"):format(details and "not ok" or "ok", number, title))
    for _, line in ipairs(details or {}) do
      print("# " .. display.printable(line))
    end
  end
  function report.skip(name, reason)
    print(("# skipped: %s (%s)"):format(name, reason))
  end
  function report.finish(passed, failed, seed)
    print(("# seed %d\n1..%d"):format(seed, passed + failed))
  end
  return report
end

return reports
