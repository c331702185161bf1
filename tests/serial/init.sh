#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process. Each line "ID COMMAND" on the console starts that command, which is
# answered with "ID pid PID", any number of "ID out LINE" and "ID err LINE", and "ID status STATUS".
set -e
/bin/busybox --install -s /bin
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
for module in /modules/*; do insmod "$module"; done
stty -echo -onlcr
set +e

label() {
  while IFS= read -r line || [ "$line" ]; do printf '%s\n' "$1 $2 $line"; done <"/tmp/$1.$2"
}

run() {
  mkfifo "/tmp/$1.out" "/tmp/$1.err"
  label "$1" out &
  label "$1" err &
  sh -c "$2" >"/tmp/$1.out" 2>"/tmp/$1.err" &
  echo "$1 pid $!"
  wait $!
  local status=$?
  wait
  echo "$1 status $status"
}

echo ready
while read -r id command; do run "$id" "$command" & done
