#!/usr/bin/env bash
# Runs every test on a build that counts lines of C, and fails if too few of them ran.
# Needs what `./dev test` needs, and gcovr.
# A process that is killed, or leaves through _exit, writes no counts, so the figure errs low.
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/../.."

required_percent=90
folder=build-coverage
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}
export CTEST_PARALLEL_LEVEL=${CTEST_PARALLEL_LEVEL:-$((2 * $(nproc)))}

# Atomic, since worker threads count too.
cmake -S . -B $folder -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Debug -DTAGLOOM_TESTS=ON \
  -DCMAKE_C_FLAGS="--coverage -fprofile-update=atomic" >/dev/null
forget_counts() { find $folder -name '*.gcda' -delete; }
forget_counts # the build runs the program too, which would complain of older ones
cmake --build $folder
forget_counts
failed=0
(cd $folder && ctest --output-on-failure --no-tests=error) || failed=1

gcovr --root . --filter runtime/ --filter bindings/ --csv $folder/coverage.csv \
  --txt $folder/coverage.txt $folder

awk -F, -v required=$required_percent '
  function row(name, ran, all) { printf "%-30s %6d %6d %6.1f%%\n", name, all, ran, 100 * ran / all }
  NR > 1 && $2 > 0 {
    sub("/[^/]*$", "", $1)
    if (!($1 in lines)) order[++folders] = $1
    lines[$1] += $2; covered[$1] += $3
    all_lines += $2; all_covered += $3
  }
  END {
    printf "\n%-30s %6s %6s\n", "Folder", "Lines", "Ran"
    for (i = 1; i <= folders; i++) row(order[i], covered[order[i]], lines[order[i]])
    row("Total", all_covered, all_lines)
    if (100 * all_covered >= required * all_lines) exit 0
    printf "That is under %d%%.\n", required
    exit 1
  }' $folder/coverage.csv || failed=1
echo "The lines that never ran are listed in $folder/coverage.txt."
exit $failed
