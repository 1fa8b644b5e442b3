#!/bin/sh
# Simulates the planned number of tests at a range of sizes, and prints the share recovered and the
# search time on one thread. The planner aims at a mean of 10 ms, with 99% under 0.25 s.
#
# Usage: scripts/check_plans.sh [TRIALS], with a release build of poolsift on PATH.
set -eu
trials=${1:-1000}

check() {
    design=$1
    shift
    tests=$(poolsift plan "$@" --design "$design" --json | sed 's/.*"tests":\([0-9]*\).*/\1/')
    poolsift simulate "$@" --design "$design" --tests "$tests" --trials "$trials" \
        --time-limit 60 --times --threads 1
    echo
}

for design in constant-weight bernoulli; do
    check "$design" -n 1e8 -d 10
    check "$design" -n 1e9 -d 5
    for d in 2 20 200; do
        for errors in 0 1 10; do
            check "$design" -n 1e13 -d "$d" --errors "$errors"
        done
    done
done
