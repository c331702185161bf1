#!/usr/bin/env bash
# Builds the fuzzers in build-fuzz/, and runs each TARGET (or all) in turn.
#
#   run.sh [quick [TARGET...]]    a fixed number of inputs from a fixed seed, for CI
#   run.sh SECONDS [TARGET...]    that long each, going on from what earlier runs have found
#
# A target is a codec's name, or that of a file in lua/.
set -euo pipefail
cd "$(dirname "$0")/../.."

folder=build-fuzz
export ASAN_OPTIONS=malloc_context_size=0:quarantine_size_mb=16 # for speed; a repeat shows more
duration=${1:-quick}
mapfile -t families < <(sed -n 's/^TL_[A-Z]*(\(.*\))$/\1/p' runtime/protocols/registry.def)
mapfile -t parsers < <(basename -s .lua tests/fuzz/lua/*.lua)
all=("${families[@]}" "${parsers[@]}")
targets=("${@:2}")
[ ${#targets[@]} -gt 0 ] || targets=("${all[@]}")

for target in "${targets[@]}"; do
  if [[ ! $duration =~ ^(quick|[1-9][0-9]*)$ || " ${all[*]} " != *" $target "* ]]; then
    echo "Usage: $0 [quick|SECONDS [TARGET...]], where a target is one of: ${all[*]}" >&2
    exit 2
  fi
done

build() {
  CC=clang cmake -S . -B $folder -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Debug \
    -DTAGLOOM_TESTS=ON -DTAGLOOM_SANITIZE=ON -DTAGLOOM_FUZZ=ON >/dev/null
  cmake --build $folder --target fuzzers >$folder/build.log || { cat $folder/build.log && false; }
}

# A test that fails still leaves its seeds, and it is for ctest to report it.
make_seeds() (
  rm -rf $folder/seeds
  mkdir -p "${all[@]/#/$folder/seeds/}"
  cp scripts/*.csv $folder/seeds/csv
  cp tests/fixtures/*.trace $folder/seeds/trace
  cd $folder/seeds
  while read -r seeder; do
    env -u TAGLOOM_VECTORS "$seeder" >/dev/null 2>&1 || true
  done <../tests/fuzz/seeders
)

fuzz() {
  local target=$1 program=$folder/tests/fuzz/fuzz_decoder quick_runs=4000
  local seeds=$folder/seeds/$1 log=$folder/$1.log
  local options=(-max_len=4096 -timeout=20 -artifact_prefix="$folder/$target-")
  if [ -f "tests/fuzz/lua/$target.lua" ]; then
    program=$folder/tests/fuzz/fuzz_lua quick_runs=1000
    TAGLOOM_SEEDS=$seeds $program --target="$target" /dev/null 2>"$log" || true # it fails below too
    options+=(-detect_leaks=0) # garbage would look like a leak after each input
  fi
  # As a list, since a folder's order differs between file systems.
  find "$seeds" -type f | LC_ALL=C sort | paste -sd, | tr -d '\n' >"$seeds.list"
  if [ "$duration" = quick ]; then
    # The operands of comparisons include addresses, which differ from run to run.
    options+=(-seed=1 -runs="$quick_runs" -use_cmp=0)
  else
    mkdir -p "$folder/corpus/$target"
    options+=(-max_total_time="$duration" -len_control=20 "$folder/corpus/$target")
  fi
  if $program --target="$target" -seed_inputs="@$seeds.list" "${options[@]}" 2>"$log"; then
    awk -v target="$target" '$2 == "DONE" { for (i = 3; i < NF; i++) value[$i] = $(i + 1)
      printf "%-9s %9d inputs, %5d features\n", target, substr($1, 2), value["ft:"] }' "$log"
  else
    grep -v '^#[0-9]*\s' "$log" >&2
    echo "$target failed. To repeat it: $program --target=$target FILE" >&2
    return 1
  fi
}

build
make_seeds
status=0
for target in "${targets[@]}"; do fuzz "$target" || status=1; done
exit $status
