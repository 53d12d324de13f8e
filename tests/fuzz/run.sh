#!/bin/bash
# Usage: tests/fuzz/run.sh BUILD SECONDS [NAME...]
#
# Runs each fuzz target, or the named ones, for SECONDS. BUILD is a directory made with
#   cmake -B BUILD -DCMAKE_C_COMPILER=clang -DTAXICAB_FUZZ=ON -DTAXICAB_SANITIZE=address,undefined
#   cmake --build BUILD --target fuzz
# Under CI the seed is fixed, so that a change is not blamed for what luck turns up.
# The inputs that are found, and any that fails, stay in BUILD/tests/fuzz.
set -euo pipefail

if (($# < 2)); then
    echo "Usage: $0 BUILD SECONDS [NAME...]" >&2
    exit 2
fi
here=$(dirname "$0")
built=$1/tests/fuzz
seconds=$2
names=("${@:3}")
if ((${#names[@]} == 0)); then
    for source in "$here"/fuzz_*.c; do
        name=$(basename "$source" .c)
        names+=("${name#fuzz_}")
    done
fi

fuzz() {
    local name=$1 inputs log
    inputs=("$built/corpus/$name")
    mkdir -p "${inputs[0]}"
    if [[ -d $here/seeds/$name ]]; then
        inputs+=("$here/seeds/$name")
    fi
    log=$built/$name.log
    if "$built/fuzz_$name" -max_total_time="$seconds" -timeout=30 -rss_limit_mb=2048 \
        ${CI:+-seed=1} -artifact_prefix="$built/$name-" "${inputs[@]}" >"$log" 2>&1; then
        echo "fuzz_$name: $(tail -n 1 "$log")"
    else
        echo "fuzz_$name FAILED:"
        tail -n 60 "$log"
        return 1
    fi
}

export -f fuzz
export here built seconds
# shellcheck disable=SC2016 # $1 is for the inner shell
printf '%s\n' "${names[@]}" | xargs -n 1 -P "$(nproc)" bash -c 'fuzz "$1"' fuzz
