---Internal. Creates and finds the sockets through which `tagloom attach` reaches a running script.
---Every `tagloom run` loads this file, so it loads the rest of the console only when a client
---connects.
local background = require "rfid.internal.base.background"
local core = require "rfid.core.folder"
local link = require "rfid.core.link"

local control = {}

local MAX_RUNS_OF_ONE_NAME = 100

---@param name string
---@return string?
local function variable(name)
  return (os.getenv(name) or ""):match "^/.*"
end

---The service manager's folder for this service, if any. It may name several.
---@return string?
local function service_folder()
  return (variable "RUNTIME_DIRECTORY" or ""):match "^[^:]+"
end

---@return string[]
local function user_folders()
  local runtime = variable "XDG_RUNTIME_DIR"
  local temporary = ("%s/tagloom-%d"):format(variable "TMPDIR" or "/tmp", core.user_id())
  return runtime and { runtime .. "/tagloom", temporary } or { temporary }
end

---@return string?, string?
local function default_folder()
  if service_folder() then return service_folder() end
  local problem
  for _, folder in ipairs(user_folders()) do
    local usable, cause = core.private_folder(folder, true)
    if usable then return folder end
    problem = ("cannot use %s: %s"):format(folder, cause)
  end
  return nil, problem
end

---@param name string
---@return userdata?, string?
local function listen_by_default(name)
  local folder, problem = default_folder()
  for number = 1, folder and MAX_RUNS_OF_ONE_NAME or 0 do
    local path = ("%s/%s%s.sock"):format(folder, name, number > 1 and "-" .. number or "")
    local listener, cause, code = link.listen { kind = "local", name = path }
    if listener or code ~= "busy" then return listener, cause end
    problem = cause
  end
  return nil, problem
end

---Lets consoles attach until the program ends.
---@param script string Its path.
---@param path string? The socket's.
---@return true?, string?
function control.listen(script, path)
  local name = script:match("[^/]*$"):gsub("%.lua$", ""):gsub("[^%w_-]", "_"):sub(1, 24)
  local listener, problem
  if path then
    listener, problem = link.listen { kind = "local", name = path:sub(1, 200) }
  else
    listener, problem = listen_by_default(name)
  end
  if not listener then return nil, problem end
  background.spawn(function()
    for stream in listener.accept, listener do
      background.spawn(require "tagloom.console.server", stream, name)
    end
  end)
  return true
end

---@param path string
---@return rfid.Stream?, string?
function control.connect(path)
  return link.connect { kind = "local", name = path:sub(1, 200) }
end

---@param path string
---@return string
local function literal(path)
  return (path:gsub("[*?[\\]", "\\%0"))
end

---The sockets in all the default places, live or not, and the folders of services that this user
---may not look into.
---@return string[] sockets, string[] closed_folders
function control.find()
  -- The variable is internal: it keeps the tests away from this machine's own services.
  local services = literal(variable "TAGLOOM_INTERNAL_SERVICES" or "/run/tagloom")
  local folders, sockets, closed, seen = core.glob(services .. "/*/"), {}, {}, {}
  folders[#folders + 1] = service_folder() and service_folder():gsub("/*$", "/", 1)
  for _, folder in ipairs(user_folders()) do
    folders[#folders + 1] = core.private_folder(folder) and folder .. "/" or nil
  end
  for _, folder in ipairs(folders) do
    local readable <close>, problem = io.open(folder)
    if not readable and problem:find "Permission denied$" then table.insert(closed, folder) end
    for _, socket in ipairs(seen[folder] and {} or core.glob(literal(folder) .. "*.sock")) do
      table.insert(sockets, socket)
    end
    seen[folder] = true
  end
  return sockets, closed
end

return control
