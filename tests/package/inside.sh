#!/bin/bash
# Usage: inside.sh MODULE...
# Runs in the minimal root, which has the package and nothing else of the project.
set -euo pipefail
trap 'echo "Failed at line $LINENO: $BASH_COMMAND" >&2' ERR
export DEBIAN_FRONTEND=noninteractive
scripts=/usr/share/tagloom/scripts state=/var/lib/tagloom/bench

as_service() {
  setpriv --reuid tagloom --regid tagloom --groups dialout env STATE_DIRECTORY=$state "$@"
}

apt-get install -qq -y --no-install-recommends /tmp/tagloom.deb >/dev/null

echo "Without the recommended libraries, a workbook is refused with the package to install"
printf '%s\n' 'print(require("rfid.csv").parse "PK\3\4")' >/tmp/workbook.lua
tagloom run /tmp/workbook.lua | grep 'install the package libzip'
mapfile -t recommended < <(dpkg-deb -f /tmp/tagloom.deb Recommends | grep -o 'lib[^ ,]*')
apt-get install -qq -y --no-install-recommends "${recommended[@]}" >/dev/null

echo "The package has its files, and every module finds its libraries"
for file in man/man1/tagloom.1.gz bash-completion/completions/tagloom doc/tagloom/copyright \
  doc/tagloom/docs/deployment.md tagloom/annotations/types.lua tagloom/udev/70-tagloom.rules; do
  test -s /usr/share/$file
done
unit=/usr/lib/systemd/system/tagloom@.service
grep -q '^ExecStart=/usr/bin/tagloom run' $unit
test "$(zcat -f $unit /usr/share/man/man1/tagloom.1.gz | grep -c /usr/local)" = 0
for module in "${@:?no modules were named}"; do
  echo "require 'rfid.core.$module'" >/tmp/module.lua
  tagloom run /tmp/module.lua
done

echo "The TLS module reads the certificate that an address names"
echo 'no certificate' >/tmp/ca.pem
(tagloom info 'llrps://127.0.0.1?ca=/tmp/ca.pem' 2>&1 || true) | grep 'holds no certificate'

echo "The service's user runs the kitting script, and the shipped scripts pass their tests"
install -d -o tagloom -g tagloom $state
cp $scripts/kitting.lua /etc/tagloom/bench.lua
cp $scripts/kits.csv /etc/tagloom
as_service tagloom check /etc/tagloom/bench.lua
coproc station { as_service timeout 60 sh -c 'echo $$; exec tagloom run /etc/tagloom/bench.lua'; }
wrapper=$!
read -r -u "${station[0]}" process
grep -m 1 'kit is complete; its tray reads PASS' <&"${station[0]}"
kill "$process"
wait $wrapper
as_service tagloom journal bench | grep 'write .* ok'
as_service tagloom test $scripts/tests/*_test.lua

echo "An upgrade and a purge keep the site's scripts and state"
sha256sum /etc/tagloom/* $state/state.db >/tmp/sums
dpkg --install /tmp/tagloom.deb >/dev/null
dpkg --purge tagloom >/dev/null
test ! -e /usr/bin/tagloom
sha256sum --check --quiet /tmp/sums
test "$(stat -c %U $state/state.db)" = tagloom
echo "The package passed."
