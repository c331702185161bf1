-- Runs the binary on a pseudo-terminal of 80 columns, and reads the screen as tmux draws it.
local harness = require "harness"
local uv = require "luv"

local Terminal = {}
Terminal.__index = Terminal

local count = 0

function Terminal:tmux(...)
  return harness.spawn("tmux", { "-u", "-N", "-S", self.socket, ... }):ends_with(0).out
end

-- `command` is for the shell, where $TAGLOOM is the binary.
function Terminal.open(command)
  count = count + 1
  local self = setmetatable({ socket = harness.path("tmux" .. count) }, Terminal)
  harness.spawn("tmux", { "-u", "-D", "-f", "/dev/null", "-S", self.socket }, { SHELL = "/bin/sh" })
  harness.wait_for(function() -- the socket is there before tmux listens on it
    local probe = harness.spawn("tmux", { "-N", "-S", self.socket, "show-options", "-s" })
    return probe:wait().status == 0
  end)
  local whole = 'before=$(stty -g); %s; status=$?; [ "$before" = "$(stty -g)" ] && '
    .. 'echo "restored, status $status."; exec cat'
  self:tmux("new-session", "-d", "-x", "80", "-y", "50", whole:format(command))
  return self
end

-- Each is the name of a key, such as "Tab" or "C-c", or else text.
function Terminal:press(...)
  self:tmux("send-keys", ...)
  return self
end

function Terminal:enter(line)
  return self:press(line, "Enter")
end

function Terminal:screen(...)
  return (self:tmux("capture-pane", "-p", ...):gsub(" +\n", "\n"):gsub("%s+$", ""))
end

function Terminal:shows(pattern)
  local deadline = os.time() + 60
  while not self:screen():find(pattern) do
    if os.time() > deadline then error(("no %q in:\n%s"):format(pattern, self:screen()), 2) end
    uv.sleep(10)
  end
  return self
end

function Terminal:ends_with(status)
  assert(
    self:shows("restored, status %d+%."):screen():find("status " .. status .. "%."),
    self:screen()
  )
  assert(not self:screen("-S", "-"):find "internal error", self:screen())
end

function Terminal:leave()
  self:shows("> ?$"):press("C-d"):ends_with(0)
end

return Terminal
