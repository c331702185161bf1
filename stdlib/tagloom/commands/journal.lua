---Internal. `tagloom journal`. It only reads, a page at a time, so a running service never waits.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Show what was written, locked and killed, and the kits' verdicts",
  usage = "[SCRIPT | SERVICE] [OPTIONS]",
  examples = {
    "tagloom journal station.lua --since 8h",
    "tagloom journal --console --last 10",
    "tagloom journal dock --tag 3074257BF7194E4000001A85 --csv",
  },
  options = {
    options.flag("console", 'Show what was done with "repl" and "write"'),
    options.text("state-dir", "DIR", "The folder that the run was given"),
    options.flag("sim", "Show the journal of runs with --sim"),
    options.text("since", "TIME", 'From 2026-03-02, "2026-03-02 14:00" or 2h ago'),
    options.text("until", "TIME", "Up to that time"),
    options.text("tag", "ID", "Only this tag"),
    options.text("reader", "NAME", "Only this reader"),
    options.number("last", "N", 1, 1e12, "Only the newest N entries"),
    options.flag("json", "Print a JSON object per line"),
    options.flag("csv", "Print CSV"),
  },
  max_operands = 1,
  quiet = true,
}
if ... == "declaration only" then return command end

local MOMENT = require "tagloom.one_shot.moment"
local display = require "tagloom.display"
local errors = require "rfid.internal.base.errors"
local file = require "rfid.internal.state.file"
local folder = require "rfid.internal.state.folder"
local folders = require "rfid.core.folder"
local records = require "tagloom.one_shot.records"
local tool = require "tagloom.one_shot.tool"
local validate = require "rfid.internal.base.validate"

local SERVICES = "/var/lib/tagloom"
local PAGE = 1000
local COLUMNS = {
  "time",
  "reader",
  "address",
  "tag",
  "action",
  "detail",
  "outcome",
  "message",
  "script",
  "ended",
}
local UNFINISHED = "no outcome was recorded: it is under way, or the program ended first"
local NO_JOURNAL = "there is no journal at %s: no run has recorded anything there"
  .. " (a +sim reader is recorded only with --state-dir, and a run with --sim needs --sim here)"
local NO_CONSOLE_JOURNAL = "there is no journal at %s: no console has changed a real reader's tag"
local ENOENT = 2

---@param path string
---@param complaint string
---@return string?, string?
local function unless_missing(path, complaint)
  local _ <close>, _, code = io.open(path)
  if code == ENOENT then return nil, complaint:format(path) end
  return path
end

---The only journal on the machine. The console's counts only if there is no other, so that one
---write by hand does not make this ambiguous.
---@param ending string
---@return string?, string?
local function search(ending)
  local users, console = folder.users(), folder.of_console() .. ending
  local found, has_console = folders.glob(SERVICES .. "/*" .. ending), false
  local own = users and folders.glob(users:gsub("[][*?\\]", "\\%0") .. "/*" .. ending)
  for _, path in ipairs(own or {}) do
    has_console = has_console or path == console
    if path ~= console then table.insert(found, path) end
  end
  if #found == 0 then
    if has_console then return console end
    return nil, "no journal was found: name the script, the service or --state-dir"
  end
  if has_console then tool.remark 'For what was done by hand, see "tagloom journal --console".' end
  if #found == 1 then return found[1] end
  local list = table.concat(found, ", "):gsub(ending:gsub("%p", "%%%0"), "")
  return nil, "there are several journals, so name the script, the service or --state-dir: " .. list
end

---@param request table
---@return string?, string?
local function locate(request)
  local name, ending =
    request.operands[1], (request.sim and folder.SIMULATED or "") .. "/" .. file.NAME
  if name and request["state-dir"] then validate.fail "give a script, a service or --state-dir" end
  if tool.one_of(request, "console", "state-dir") == "console" then
    if name or request.sim then validate.fail "--console takes no script, service or --sim" end
    return unless_missing(folder.of_console() .. ending, NO_CONSOLE_JOURNAL)
  end
  local is_script = name and (name:find "/" or name:find "%.lua$")
  local place = request["state-dir"]
    or is_script and folder.of_script(name)
    or name and SERVICES .. "/" .. name
    or os.getenv "STATE_DIRECTORY"
  if place then return unless_missing(place .. ending, NO_JOURNAL) end
  return search(ending)
end

---A renaming is found under the old id and under the new.
---@param request table
---@return string sql
---@return any[] parameters
local function conditions(request)
  local tag = validate.value(request.tag, validate.id(), "--tag")
  local sql = [[time >= ?2 AND time < ?3 AND (?4 IS NULL OR reader = ?4)
    AND (?5 IS NULL OR tag = ?5 OR action = 'write_id' AND detail = ?5)]]
  return sql,
    {
      validate.value(request.since, MOMENT, "--since") or 0,
      validate.value(request["until"], MOMENT, "--until") or math.huge,
      request.reader or false,
      tag or false,
    }
end

---@param entries table[]
local function print_table(entries)
  local rows = {}
  for index, entry in ipairs(entries) do
    local detail = entry.detail .. (entry.message and " - " .. entry.message or "")
    rows[index] = {
      os.date("%Y-%m-%d %H:%M:%S", entry.time // 1),
      display.printable(entry.reader),
      display.printable(entry.tag or ""),
      display.printable(entry.action),
      tool.screen:paint(
        entry.outcome == "ok" and "green" or "red",
        display.printable(entry.outcome)
      ),
      (entry.script or ""):match " (%x+)$" or "",
      display.printable((detail:gsub("^ %- ", ""))),
    }
  end
  records.print(
    tool.screen:table({ "TIME", "READER", "TAG", "ACTION", "OUTCOME", "CONTENT", "DETAIL" }, rows)
  )
end

---@param connection rfid.core.Database
---@param request table
---@param show fun(entries: table[])
---@return integer? count, string?
local function each_page(connection, request, show)
  local filter, parameters = conditions(request)
  local function ask(sql, first)
    local results, cause =
      connection:run { { sql:format(filter), first, table.unpack(parameters) } }
    return results and results[1], cause
  end
  local after, count = 0, 0
  if request.last then
    local older, cause =
      ask("SELECT id FROM journal WHERE %s ORDER BY id DESC LIMIT 1 OFFSET ?1", request.last // 1)
    if not older then return nil, cause end
    after = older[1] and older[1].id or 0
  end
  repeat
    local entries, cause =
      ask("SELECT * FROM journal WHERE id > ?1 AND %s ORDER BY id LIMIT " .. PAGE, after)
    if not entries then return nil, cause end
    for _, entry in ipairs(entries) do
      entry.message = entry.outcome and entry.message or not entry.outcome and UNFINISHED or nil
      after, entry.id, entry.outcome = entry.id, nil, entry.outcome or "uncertain"
    end
    if entries[1] then show(entries) end
    count = count + #entries
  until #entries < PAGE
  return count
end

---@param form "json"|"csv"
---@return fun(entries: table[])
local function record_printer(form)
  local show = records.printer(form, COLUMNS)
  return function(entries)
    for _, entry in ipairs(entries) do
      entry.time, entry.ended = records.utc(entry.time), entry.ended and records.utc(entry.ended)
      show(entry)
    end
  end
end

command.run = tool.command("journal", function(request)
  local form = tool.one_of(request, "json", "csv")
  conditions(request)
  local path, problem = locate(request)
  local connection, count
  if path then
    connection, problem = file.inspect(path)
  end
  if connection then
    count, problem = each_page(connection, request, form and record_printer(form) or print_table)
    file.close(connection)
    problem = problem and ("cannot read %s: %s"):format(path, problem)
  end
  if not count then return nil, errors.new(nil, "failed", problem) end
  if count == 0 then tool.remark "No entries." end
  return true
end)

return command
