-- keyboard://, with QEMU's USB keyboard and the kernel's own HID and evdev drivers.
local guest = require "guest"

local LINK = "/dev/scanner"

local function station(query, user)
  local command = 'tagloom run --no-watch /keyboard.lua "keyboard://%s%s"'
  return guest.spawn_as(user or "engineer", command:format(LINK, query or ""))
end

describe("a USB keyboard", function()
  lazy_setup(function()
    guest.boot(true)
  end)
  lazy_teardown(guest.power_off)
  after_each(guest.clean_up)

  it("types in the US layout, is grabbed, and comes back after being unplugged", function()
    guest.plug_keyboard(LINK)
    local process = station():logs "keys: online"
    guest.type "shift-a y 1 ctrl-bracket_right shift-2 alt-kp_2-kp_9 caps_lock b caps_lock ret"
    process:prints '"Ay1\\29@\\29B"\n'
    station():logs("it is in use"):stop()
    guest.type "x"
    guest.unplug_keyboard()
    process:logs("keys: offline: lost /dev/scanner (was the device unplugged?)")
    guest.plug_keyboard(LINK)
    process:logs("keys: online", 2)
    guest.type "kp_7 kp_enter"
    process:prints('\n"7"\n'):stop()
  end)

  it("types in the German layout", function()
    guest.plug_keyboard(LINK)
    local process = station("?layout=de"):logs "keys: online"
    guest.type "y shift-7 slash alt_r-q semicolon ret"
    process:prints '"z/-@ö"\n'
  end)

  it("damages the message whose events the kernel has dropped", function()
    guest.plug_keyboard(LINK)
    local process = station():logs("keys: online"):signal "sigstop"
    guest.type(("1 2 "):rep(40) .. "3")
    process:signal "sigcont"
    guest.type "ret 4 ret"
    assert.matches('^keys: keys were lost[^\n]*\n"4"\n$', process:prints('"4"\n').out)
  end)

  it("says what is wrong with the device", function()
    station():logs("no such device (is it plugged in?"):stop()
    guest.plug_keyboard(LINK)
    station(nil, "visitor"):logs('permission denied (add this user to the group "input"'):stop()
    guest.run(("ln -sf /dev/null %s"):format(LINK))
    station():logs "it is not a keyboard"
  end)
end)
