---Internal. Finds a journal, and reads the entries that a command line asks for. It only reads, a
---page at a time, so a running service never waits.
local MOMENT = require "tagloom.one_shot.moment"
local file = require "rfid.internal.state.file"
local folder = require "rfid.internal.state.folder"
local folders = require "rfid.core.folder"
local id_forms = require "rfid.internal.base.id_forms"
local tool = require "tagloom.one_shot.tool"
local validate = require "rfid.internal.base.validate"

local query = {}

local SERVICES = "/var/lib/tagloom"
local NO_JOURNAL = "there is no journal at %s: no run has recorded anything there"
  .. " (a +sim reader is recorded only with --state-dir, and a run with --sim needs --sim here)"
local NO_CONSOLE_JOURNAL = "there is no journal at %s: no console has changed a real reader's tag"
local ENOENT = 2
-- A renaming is found under the old id and under the new, and an id also with its PC word in front.
local CONDITIONS = [[time >= ?2 AND time < ?3 AND (?4 IS NULL OR reader = ?4)
  AND (?5 IS NULL OR tag IN (?5, ?6) OR action = 'write_id' AND detail IN (?5, ?6))]]
local BEFORE_LAST = "SELECT id FROM journal WHERE %s ORDER BY id DESC LIMIT 1 OFFSET ?1"
local PAGE = "SELECT %s FROM journal WHERE id > ?1 AND %s ORDER BY id LIMIT %d"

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
function query.locate(request)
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

---@class tagloom.JournalFilter
---@field since number?
---@field before number?
---@field reader string?
---@field tag string?
---@field last number?

---Raises for a mistake in the options.
---@param request table
---@return tagloom.JournalFilter
function query.filter_of(request)
  return {
    tag = validate.value(request.tag, validate.id(), "--tag"),
    since = validate.value(request.since, MOMENT, "--since"),
    before = validate.value(request["until"], MOMENT, "--until"),
    reader = request.reader,
    last = request.last,
  }
end

---@class tagloom.JournalReader
---@field entries integer How many a page has.
---@field columns fun(format: integer): string As SQL, with `id` among them. It is called once.
---@field take fun(entries: table[])

---@param connection rfid.core.Database
---@param filter tagloom.JournalFilter
---@param reader tagloom.JournalReader
---@param page string SQL.
---@return integer? count, string?
local function read_pages(connection, filter, reader, page)
  local function ask(sql, first)
    local statement = { sql, first, filter.since or 0, filter.before or math.huge }
    statement[5], statement[6] = filter.reader or false, filter.tag or false
    statement[7] = filter.tag and id_forms.without_pc(filter.tag) or false
    local results, cause = connection:run { statement }
    return results and results[1], cause
  end
  local after, count = 0, 0
  if filter.last then
    local older, cause = ask(BEFORE_LAST:format(CONDITIONS), filter.last // 1)
    if not older then return nil, cause end
    after = older[1] and older[1].id or 0
  end
  repeat
    local entries, cause = ask(page, after)
    if not entries then return nil, cause end
    count, after = count + #entries, entries[1] and entries[#entries].id
    if entries[1] then reader.take(entries) end
  until #entries < reader.entries
  return count
end

---@param path string The state database's.
---@param filter tagloom.JournalFilter
---@param reader tagloom.JournalReader
---@return integer? count, string?
function query.each_page(path, filter, reader)
  local connection, format = file.inspect(path)
  if not connection then return nil, format end
  local page = PAGE:format(reader.columns(format), CONDITIONS, reader.entries)
  local count, cause = read_pages(connection, filter, reader, page)
  file.close(connection)
  return count, cause and ("cannot read %s: %s"):format(path, cause)
end

return query
