"""Measures the capacities of the exact search, beside the table in `src/plan/effort.rs`.

    python scripts/fit_capacity.py POOLSIFT [D[,D...] [OPTION...]]

For each d and each column of that table, it finds the fewest tests at which the search is quick: a
mean of at most 10 ms, and 99% of samples within 0.25 s. It then compares the false survivors there
with those at the planned number of tests. The planner fills the table's capacity exactly, so their
ratio is the factor by which today's search would raise that entry.

Further options go to `plan` and `simulate`. For example, `--max-pools-per-item 12` varies the
number of blocks, for which the table has a correction.
"""

import json
import subprocess
import sys
from bisect import bisect_left
from typing import Any

# So many items that the search, not the failure bound, decides the plan.
ITEMS = 2**48
TRIALS = 200
MAX_MEAN_SECONDS, MAX_P99_SECONDS = 0.01, 0.25


def run(line: str) -> Any:
    command = [sys.argv[1], *line.split(), *sys.argv[3:], "--json", "--quiet"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def measure(d: int, design: str, errors: int) -> str:
    task = f"-n {ITEMS} -d {d} --design {design} --errors {errors}"

    def is_quick(tests: int) -> bool:
        point = run(f"simulate {task} --tests {tests} --trials {TRIALS} --times --time-limit 0.5")
        seconds = point["seconds"]
        return bool(seconds["mean"] <= MAX_MEAN_SECONDS and seconds["p99"] <= MAX_P99_SECONDS)

    plan = run(f"plan {task}")
    if not plan["tests_for_search"]:
        return "the failure bound decides this plan, so it says nothing about the capacity"
    planned = plan["tests"]
    candidates = range(planned - plan["tests_for_search"], planned + planned // 10)
    fewest = candidates.start + bisect_left(candidates, True, key=is_quick)
    survivors = run(f"plan {task} --tests {fewest}")["expected_survivors"]
    factor = (survivors - d) / (plan["expected_survivors"] - d)
    return f"planned {planned} tests, quick from {fewest}: {factor:.2f} times the table's capacity"


def main() -> None:
    for d in (sys.argv[2] if len(sys.argv) > 2 else "2,3,5,7,10,14,20,50").split(","):
        for design in ("constant-weight", "bernoulli"):
            for errors in (0, 1):
                print(
                    f"d = {d}, {design}, E = {errors}: {measure(int(d), design, errors)}",
                    flush=True,
                )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main()
