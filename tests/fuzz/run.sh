#!/usr/bin/env bash
# Runs fuzz targets one after another. `./dev fuzz` builds the fuzzer and then calls this.
# Usage: run.sh BUILD_FOLDER [SECONDS] [TARGET...]
set -euo pipefail
cd "$(dirname "$(readlink -f "$0")")/../.."

build=$1
shift
seconds=300
if [[ ${1:-} =~ ^[1-9][0-9]*$ ]]; then
  seconds=$1
  shift
fi
targets=("$@")
((${#targets[@]} > 0)) || mapfile -t targets < <(ls tests/fuzz/corpus)
for target in "${targets[@]}"; do
  if [[ ! -d tests/fuzz/corpus/$target ]]; then
    echo "There is no target $target. There are: $(cd tests/fuzz/corpus && echo *)" >&2
    exit 2
  fi
done

# The words of a text format are the short strings in the code that reads it.
dictionary() {
  local sources
  case $1 in
    box_commands | can_dialects) sources=protocols/can ;;
    configuration | saved_state) sources=config ;;
    eds) sources=protocols/eds ;;
    *) return 0 ;;
  esac
  grep -rhoE '"[A-Za-z0-9_#$<> ]{1,24}"' "$sources" | sort -u
}

failed=0
for target in "${targets[@]}"; do
  work=$build/runs/$target
  mkdir -p "$work/corpus"
  # libFuzzer refuses an empty dictionary.
  { echo '"0"' && dictionary "$target"; } >"$work/words"
  if UBSAN_OPTIONS=print_stacktrace=1 "$build/tests/fuzzer" --target="$target" \
    -max_total_time="$seconds" -timeout=60 -max_len=4096 -len_control=20 -dict="$work/words" \
    -artifact_prefix="$work/" "$work/corpus" "tests/fuzz/corpus/$target" >"$work/log" 2>&1; then
    echo "$target: $(grep '^Done' "$work/log")"
  else
    tail -n 60 "$work/log"
    echo "$target: FAILED; the whole log is $work/log"
    failed=1
  fi
done
exit "$failed"
