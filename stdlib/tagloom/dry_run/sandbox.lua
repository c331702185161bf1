---Internal. Keeps a script under `check` or `test` from changing anything through Lua's library.
---What it writes goes to files in memory, which it then reads in place of the real ones. No program
---is started and no device opened. This guards against accidents, and not against a hostile script.
local core = require "rfid.core.dry_run"
local execute = require "rfid.internal.script.execute"
local paths = require "rfid.internal.base.paths"
local process = require "rfid.core.process"

-- luacheck: globals io os
local sandbox = {}

local MAX_COPY_BYTES = 16 << 20
local HARMLESS_DEVICES = { ["/dev/null"] = true, ["/dev/zero"] = true, ["/dev/urandom"] = true }
local STANDARD_STREAMS = { ["/dev/stdout"] = true, ["/dev/stderr"] = true }
local NOWHERE = "/proc/self/fd/none"
local ENOENT = 2

local real_open, real_signature = io.open, process.signature

---The copies in memory that replace real files, by absolute path. `false` marks a removed file.
---@type table<string, {file: file*, path: string}|false>
local copies = {}

---@type fun(what: string)
local on_blocked

---Where a file is to be read from.
---@param path string
---@return string
local function resolve(path)
  local absolute = paths.absolute(path)
  local copy = copies[absolute]
  if copy ~= nil then return copy and copy.path or NOWHERE end
  if HARMLESS_DEVICES[absolute] or not core.is_special(path) then return path end
  on_blocked("opening " .. path)
  return "/dev/null"
end

---@param path string
---@param copy table|false
local function replace(path, copy)
  local absolute = paths.absolute(path)
  if copies[absolute] then copies[absolute].file:close() end
  copies[absolute] = copy
end

---@param original string? A file to copy. A large one, such as a log, starts empty instead.
---@return {file: file*, path: string}
local function new_copy(original)
  local file, path = core.memory_file()
  local source <close> = original and real_open(original, "rb")
  if source and (source:seek "end" or 0) <= MAX_COPY_BYTES then
    source:seek "set"
    file:write(source:read "a" or "")
    file:flush()
  end
  return { file = file, path = path }
end

---@param path string
---@return nil, string, integer
local function missing(path)
  return nil, path .. ": No such file or directory", ENOENT
end

---@param path string
---@param mode string?
---@return file*?, string?, integer?
local function open(path, mode)
  if type(path) ~= "string" then return real_open(path, mode) end
  mode = mode or "r"
  if STANDARD_STREAMS[path] then return real_open(path, "a") end
  local source = resolve(path)
  if mode:find "^r" and source == NOWHERE then return missing(path) end
  if mode:find "^r" and not real_signature(source) then return real_open(source) end -- says why
  if mode:find "^rb?$" or core.is_special(source) then return real_open(source, mode) end
  if mode:find "^w" or not copies[paths.absolute(path)] then
    replace(path, new_copy(not mode:find "^w" and source or nil))
  end
  return real_open(resolve(path), mode)
end

local function redirect_io()
  local real_lines, real_input, real_output = io.lines, io.input, io.output
  io.open = open
  function io.lines(path, ...)
    return real_lines(path and resolve(path), ...)
  end
  function io.input(file)
    return real_input(type(file) == "string" and resolve(file) or file)
  end
  function io.output(file)
    return real_output(type(file) == "string" and assert(open(file, "w")) or file)
  end
  function process.signature(path)
    local copy = copies[paths.absolute(path)]
    return real_signature(copy == nil and path or resolve(path))
  end
end

local function redirect_os()
  local names = 0
  function os.tmpname()
    names = names + 1
    replace("/tmp/lua_" .. names, new_copy())
    return "/tmp/lua_" .. names
  end
  function os.remove(path)
    if not process.signature(path) then return missing(path) end
    replace(path, false)
    return true
  end
  function os.rename(from, to)
    if not process.signature(from) then return missing(from) end
    local absolute = paths.absolute(from)
    local copy = copies[absolute] or new_copy(resolve(from))
    copies[absolute] = false
    replace(to, copy)
    return true
  end
end

---Makes `rfid.execute`, `os.execute` and `io.popen` run nothing. Only the program's name is
---reported, since its arguments may hold a password.
local function disable_programs()
  function execute.run(words)
    on_blocked("running " .. words[1])
    return { status = 0, output = "", error_output = "" }
  end
  function os.execute(command)
    if command == nil then return true end
    on_blocked("running " .. (command:match "[^%s=]+" or ""))
    return true, "exit", 0
  end
  function io.popen(command, mode)
    os.execute(command)
    return real_open("/dev/null", mode)
  end
end

---@param blocked fun(what: string) Called for each program that is not run, or device not opened.
function sandbox.enter(blocked)
  on_blocked = blocked
  redirect_io()
  redirect_os()
  disable_programs()
end

return sandbox
