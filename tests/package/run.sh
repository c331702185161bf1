#!/usr/bin/env bash
# Usage: run.sh PACKAGE
# Makes a minimal root of this machine's Debian release, and runs inside.sh there. Needs root.
set -euo pipefail
here=$(dirname "$(readlink -f "$0")")
export PACKAGE INSIDE=$here/inside.sh MODULES
PACKAGE=$(readlink -f "$1")
MODULES=$(ls "$here/../../bindings/modules")
release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)

# shellcheck disable=SC2016 # apt and mmdebstrap expand these
apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' | sort -u |
  mmdebstrap --variant=apt --format=null --dpkgopt=force-unsafe-io \
    --aptopt="Acquire::Retries 3; $(apt-config dump Acquire::http Acquire::https)" \
    --customize-hook='cp "$PACKAGE" "$1/tmp/tagloom.deb" && cp "$INSIDE" "$1/tmp"' \
    --customize-hook='chroot "$1" env -i PATH=/usr/sbin:/usr/bin /tmp/inside.sh $MODULES' \
    "$release" /dev/null -
