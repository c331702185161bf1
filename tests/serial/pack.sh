#!/usr/bin/env bash
# Usage: pack.sh TAGLOOM MODULE_FOLDER
# Writes the guest's initramfs to standard output.
set -euo pipefail
tagloom=$1 modules=$2 here=$(dirname "$0") root=$(mktemp -d)
trap 'rm -r "$root"' EXIT
umask 022
chmod 755 "$root"

mkdir "$root"/{bin,dev,etc,modules,proc,sys,tmp}
install "$tagloom" "$(command -v busybox)" "$root/bin"
install "$here/init.sh" "$root/init"
install "$here/station.lua" "$here/keyboard.lua" "$root"
for library in $(ldd "$tagloom" | grep -o '/[^ ]*'); do
  install -D "$library" "$root$library"
done

# Numbered, since each needs those before it. Newer kernels have them compressed.
number=0
for module in usb-common usbcore xhci-hcd xhci-pci usbserial ftdi_sio hid hid-generic usbhid evdev; do
  copy=$root/modules/$((++number + 10))-$module.ko
  if [ -f "$modules/$module.ko" ]; then
    cp "$modules/$module.ko" "$copy"
  else
    busybox xzcat "$modules/$module.ko.xz" >"$copy"
  fi
done

printf '%s::/:/bin/sh\n' root:x:0:0 engineer:x:1000:1000 visitor:x:1001:1001 >"$root/etc/passwd"
printf '%s:engineer\n' dialout:x:20 input:x:21 >"$root/etc/group"

cd "$root"
find . | cpio --quiet --create --format=newc --owner=0:0
