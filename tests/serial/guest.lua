-- A virtual machine with USB devices to plug in, whose processes look like the harness's.
local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local guest = {}

local qemu, console, monitor
local processes, replies, plugged = {}, {}, {}
local console_text = "" -- what belongs to no process, such as the kernel's last words

local function describe()
  return ("\n-- console:\n%s%s"):format(console_text, qemu:describe())
end

local function wait_for(what, condition)
  harness.wait_for(function()
    return condition() or qemu.status
  end, function()
    return what .. describe()
  end)
  if qemu.status then error("the virtual machine has ended" .. describe()) end
end

-- Returns the pipe that QEMU will be at the other end of, and that end's description.
local function accept_lines(name, on_line)
  local server, pipe, rest = uv.new_pipe(), uv.new_pipe(), ""
  assert(server:bind(harness.path(name)))
  server:listen(1, function()
    server:accept(pipe)
    server:close()
    pipe:read_start(function(_, bytes)
      if not bytes then return pipe:close() end
      rest = (rest .. bytes):gsub("(.-)\r?\n", function(line)
        on_line(line)
        return ""
      end)
    end)
  end)
  return pipe, "unix:" .. harness.path(name)
end

local function on_console_line(line)
  local id, kind, value = line:match "^(%d+) (%l+) (.*)$"
  local process = processes[tonumber(id)]
  if not process then
    console_text = console_text .. line .. "\n"
  elseif kind == "out" or kind == "err" then
    process[kind] = process[kind] .. value .. "\n"
  else
    process[kind] = tonumber(value)
    if kind == "status" then process.open_pipes = 0 end
  end
end

local function on_monitor_line(line)
  local message = json.decode(line)
  if message.id then replies[message.id] = message end
  if message.event == "DEVICE_DELETED" then plugged[message.data.device] = nil end
end

local function ask(command, arguments)
  local id = #replies + 1
  monitor:write(json.encode { execute = command, arguments = arguments, id = id })
  wait_for(command, function()
    return replies[id]
  end)
  assert(not replies[id].error, json.encode(replies[id]))
end

-- Only a machine for typing follows every USB transfer, which a serial adapter has thousands of.
function guest.boot(for_typing)
  local console_end, monitor_end
  console, console_end = accept_lines("console", on_console_line)
  monitor, monitor_end = accept_lines("monitor", on_monitor_line)
  -- stylua: ignore
  qemu = harness.spawn("qemu-system-x86_64", {
    "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-accel", "tcg", "-m", "384",
    "-kernel", assert(os.getenv "TAGLOOM_KERNEL"),
    "-initrd", assert(os.getenv "TAGLOOM_INITRAMFS"),
    -- The kernel's check of its timer can fail on a busy host.
    "-append", "console=ttyS0 loglevel=1 panic=-1 no_timer_check mitigations=off",
    "-serial", console_end, "-qmp", monitor_end, "-device", "qemu-xhci",
    "-trace", "usb_serial_set_*", "-trace", "usb_serial_handle_control",
    "-trace", (for_typing and "" or "-") .. "usb_xhci_xfer_success",
  }):keep()
  wait_for("the boot", function()
    return console_text:find "ready\n"
  end)
  ask "qmp_capabilities"
end

function guest.power_off()
  if qemu then qemu:stop() end
  harness.clean_up()
end

-- Starts one line of shell as root.
function guest.spawn(command)
  local process = harness.new_process()
  table.insert(processes, process)
  console:write(("%d %s\n"):format(#processes, command))
  wait_for(command, function()
    return process.pid
  end)
  process.handle = {
    kill = function(_, signal)
      guest.spawn(("kill -%s %d"):format(signal:upper(), process.pid)):wait()
    end,
  }
  return process
end

function guest.spawn_as(user, command)
  return guest.spawn(("exec su %s -c 'exec %s'"):format(user, command))
end

function guest.run(command)
  return guest.spawn(command):ends_with(0).out
end

-- Plugs in an adapter that must appear as /dev/NAME, wired to a simulator or else to nothing.
function guest.plug(name, sim)
  local backend = { type = "null", data = json.decode "{}" }
  if sim then
    local host, port = sim.address:match "^(.*):(%d+)$"
    local address = { type = "inet", data = { host = host, port = port } }
    backend = { type = "socket", data = { addr = address, server = false, nodelay = true } }
  end
  ask("chardev-add", { id = name, backend = backend })
  ask("device_add", { driver = "usb-serial", id = name, chardev = name, ["always-plugged"] = true })
  plugged[name] = true
  local like_udev = "until [ -c NODE ]; do sleep 0.02; done; chgrp dialout NODE && chmod 660 NODE"
  guest.run((like_udev:gsub("NODE", "/dev/" .. name)))
end

function guest.unplug(name)
  ask("device_del", { id = name })
  wait_for("the end of " .. name, function()
    return not plugged[name]
  end)
  ask("chardev-remove", { id = name })
  guest.run(("while [ -c /dev/%s ]; do sleep 0.02; done"):format(name))
end

-- Plugs in the keyboard, and gives its device the name `link`, as udev would.
function guest.plug_keyboard(link)
  ask("device_add", { driver = "usb-kbd", id = "keyboard" })
  plugged.keyboard = link
  local like_udev = "until node=$(grep -l 'QEMU USB Keyboard' /sys/class/input/event*/device/name)"
    .. " && node=/dev/input/$(echo $node | cut -d/ -f5) && [ -c $node ]; do sleep 0.02; done;"
    .. " chgrp input $node && chmod 640 $node && ln -sf $node "
  guest.run(like_udev .. link)
end

function guest.unplug_keyboard()
  local link = plugged.keyboard
  ask("device_del", { id = "keyboard" })
  wait_for("the end of the keyboard", function()
    return not plugged.keyboard
  end)
  guest.run "while grep -q 'QEMU USB Keyboard' /proc/bus/input/devices; do sleep 0.02; done"
  guest.run("rm " .. link)
end

-- The keyboard's reports that the guest has fetched, from QEMU's trace. Each has one key's change.
local function reports_taken()
  return select(2, qemu.err:gsub("usb_xhci_xfer_success[^\n]*len 8\n", ""))
end

-- Types keys by QEMU's names, as in "a shift-b ret", where a word's first key is held for the rest.
-- QEMU queues only 16 events, so each word waits until the guest has fetched it.
function guest.type(words)
  for word in words:gmatch "%S+" do
    local events, releases = {}, {}
    local function event(name, down)
      return { type = "key", data = { down = down, key = { type = "qcode", data = name } } }
    end
    for name in word:gmatch "[^-]+" do
      table.insert(events, event(name, true))
      table.insert(#events == 1 and releases or events, event(name, false))
    end
    table.insert(events, releases[1])
    local before = reports_taken()
    ask("input-send-event", { events = events })
    wait_for("the keys " .. word, function()
      return reports_taken() >= before + #events
    end)
  end
end

-- For after_each.
function guest.clean_up()
  if plugged.keyboard then guest.unplug_keyboard() end
  for name in pairs(plugged) do
    guest.unplug(name)
  end
  harness.clean_up()
end

-- What the emulated FTDI chip was last told over USB, from QEMU's trace.
function guest.chip()
  local FLOW_CONTROLS = { ["0"] = "none", ["1"] = "rts_cts", ["4"] = "xon_xoff" }
  ask "query-status" -- by its reply, the trace so far has been written
  uv.run "nowait"
  local chip = {}
  for line in qemu.err:gmatch "[^\n]+" do
    local parity, data_bits, stop_bits = line:match "parity (.), data bits (%d), stop bits (%d)"
    chip.frame = parity and data_bits .. parity .. stop_bits or chip.frame
    chip.baud = tonumber(line:match "baud rate (%d+)") or chip.baud
    chip.flow_control = FLOW_CONTROLS[line:match "flow control (%d)"] or chip.flow_control
    -- The high byte says which pins to set, and the low byte to what.
    local pins = tonumber(line:match "control 0x4001, value (0x%x+)") or 0
    if pins & 0x100 ~= 0 then chip.dtr = pins & 1 ~= 0 end
    if pins & 0x200 ~= 0 then chip.rts = pins & 2 ~= 0 end
  end
  return chip
end

return guest
