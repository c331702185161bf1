#!/bin/sh
# Adds a release's folder, which tests/system/released_spec.lua then holds every later binary to.
#   tests/released/freeze.sh COMMIT BINARY
# BINARY is that release's own. A folder is never changed afterwards.
set -eu

commit=$1
binary=$(realpath "$2")
here=$(dirname "$(realpath "$0")")
release=$here/$commit
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

mkdir "$release" "$release/traces"
git -C "$here/../.." archive "$commit" README.md docs scripts | tar -x -C "$scratch"
cd "$scratch"
cp -r scripts "$release"

# Of each page, only the Lua examples.
grep -rl --include='*.md' '```lua$' README.md docs | while read -r page; do
  mkdir -p "$release/examples/$(dirname "$page")"
  awk '/```lua$/ { inside = 1 } inside { print } /```$/ { inside = 0 }' "$page" \
    >"$release/examples/$page"
done

"$binary" run --state-dir state "$here/make_state.lua"
cp state/state.db "$release"

for family in $("$binary" --help | sed -n 's/^Reader families://p'); do
  "$binary" run --trace "$release/traces/$family.trace" "$here/traced.lua" "$family+sim://"
done
