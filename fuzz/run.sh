#!/bin/sh
# Fuzzes the parsers one after the other, starting from the test fixtures.
# Usage: fuzz/run.sh [SECONDS [TARGET...]]        Needs: cargo install cargo-fuzz
set -eu
cd "$(dirname "$0")/.."
seconds=${1:-600}
[ $# -gt 1 ] && shift || set -- text outcomes npy mat xlsx gtm

# The parsers are safe Rust, so they need no sanitizer, and stable Rust will do.
export RUSTC_BOOTSTRAP=1
status=0
for target; do
    corpus=fuzz/corpus/$target
    mkdir -p "$corpus"
    (
        cd tests/formats/fixtures
        case $target in
        text) set -- matrices/*.txt* matrices/*sv matrices/*.json matrices/*.mtx ;;
        outcomes) set -- outcomes/*.txt outcomes/*sv outcomes/*.npy ;;
        npy) set -- matrices/*.np[yz] ;;
        *) set -- $(find . -name "*.$target") ;;
        esac
        cp "$@" "../../../$corpus"
    )
    case $target in
    xlsx) longest=20000 ;;
    text | outcomes) longest=1024 ;;
    *) longest=4096 ;;
    esac
    cargo fuzz run --sanitizer none --debug-assertions --codegen-units 16 "$target" -- \
        -dict=fuzz/words.dict -max_len=$longest -max_total_time="$seconds" -timeout=200 \
        -print_final_stats=1 || status=1
done
exit $status
