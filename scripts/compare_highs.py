"""Races the exact search against the HiGHS integer solver, on the same survivors.

    pip install highspy
    python scripts/compare_highs.py target/release/poolsift

Each side finds a set of at most d survivors that covers the positive tests, and then a second such
set or the proof that there is none. Both use one thread. HiGHS is charged only for the processor
time inside its solver, in whichever formulation is the quickest for each sample. Where none
finishes within the limit, it is charged just the limit.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from statistics import median
from typing import Any

import highspy


@dataclass(frozen=True)
class Form:
    """One way to put the question to HiGHS."""

    name: str
    # Whether a row limits the set to d items. If not, a bound on the objective does.
    size_row: bool
    # Whether to minimise the set's size. Either way the first set within d is accepted.
    minimise: bool
    heuristics: bool


FORMS = [
    Form("size row, no heuristics", size_row=True, minimise=True, heuristics=False),
    Form("feasibility, no heuristics", size_row=True, minimise=False, heuristics=False),
    Form("size row", size_row=True, minimise=True, heuristics=True),
    Form("objective bound, no heuristics", size_row=False, minimise=True, heuristics=False),
]
HEURISTICS = ["feasibility_jump", "rins", "rens", "root_reduced_cost"]


@dataclass
class Sample:
    verdict: dict[str, Any]
    survivors: list[int]
    # For each positive test, the places in `survivors` of those that it holds.
    rows: list[list[int]]


def make_samples(options: argparse.Namespace, folder: str) -> list[Sample]:
    """Plants defectives in a seed-only matrix, decodes them, and reads the survivors' columns."""

    def run(arguments: str) -> list[str]:
        command = [options.poolsift, *arguments.replace("@", "matrix.gtm").split()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode > 1:
            sys.exit(done.stderr)
        return done.stdout.splitlines()

    seed = f"--seed {options.seed}"
    run(f"generate -n {options.n} -d {options.d} --tests {options.tests} {seed} --seed-only -o @")
    run(f"encode @ --random {options.d} --count {options.samples} {seed} -o outcomes.txt")
    exact = run("decode @ outcomes.txt --json --threads 1")
    comp = run("decode @ outcomes.txt --json --algorithm comp")
    samples = []
    for verdict, estimate in zip(map(json.loads, exact), map(json.loads, comp), strict=True):
        survivors = estimate["defectives"]
        columns = [run(f"encode @ --items {item}")[0] for item in survivors]
        tests = zip(*columns, strict=True)
        rows = [[at for at, entry in enumerate(test) if entry == "1"] for test in tests]
        samples.append(Sample(verdict, survivors, [row for row in rows if row]))
    return samples


def model(sample: Sample, d: int, form: Form) -> Any:
    solver = highspy.Highs()
    settings: dict[str, Any] = {"output_flag": False, "threads": 1}
    if form.minimise:
        settings |= {"objective_bound": d + 0.5, "objective_target": d + 0.5}
    if not form.heuristics:
        settings["mip_heuristic_effort"] = 0.0
        settings |= {f"mip_heuristic_run_{name}": False for name in HEURISTICS}
    for name, value in settings.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            sys.exit(f"this version of highspy does not take {name}: upgrade it")
    count = len(sample.survivors)
    for place in range(count):
        solver.addCol(float(form.minimise), 0, 1, 0, [], [])
        solver.changeColIntegrality(place, highspy.HighsVarType.kInteger)
    for row in sample.rows:
        solver.addRow(1, highspy.kHighsInf, len(row), row, [1] * len(row))
    if form.size_row:
        solver.addRow(0, d, count, list(range(count)), [1] * count)
    return solver


def solve(sample: Sample, d: int, form: Form, limit: float) -> tuple[float, list[list[int]]] | None:
    """The time taken and up to two covers, or None if `limit` seconds of it are not enough."""
    solver, seconds = model(sample, d, form), 0.0
    start = 0.0

    def interrupt(event: Any) -> None:
        if seconds + time.process_time() - start > limit:
            event.interrupt()

    solver.cbMipInterrupt.subscribe(interrupt)
    covers: list[list[int]] = []
    while len(covers) < 2:
        start = time.process_time()
        solver.run()
        seconds += time.process_time() - start
        if seconds > limit:
            return None
        values = solver.getSolution().col_value
        cover = [place for place, value in enumerate(values) if value > 0.5]
        if not solver.getSolution().value_valid or len(cover) > d:
            break
        covers.append([sample.survivors[place] for place in cover])
        # Any other set lacks one of these, or, if there is room, holds one more.
        others = [place for place in range(len(values)) if place not in cover and len(cover) < d]
        signs = [1] * len(cover) + [-1] * len(others)
        solver.addRow(-highspy.kHighsInf, len(cover) - 1, len(signs), cover + others, signs)
    return seconds, covers


def race(sample: Sample, d: int, limit: float) -> tuple[float, str]:
    """The best time of HiGHS, whose every answer must agree with the verdict."""
    best = (limit, "none within the limit")
    verdict = sample.verdict
    for form in FORMS:
        result = solve(sample, d, form, best[0])
        if result is None:
            continue
        seconds, covers = result
        if verdict["status"] == "unique":
            agrees = covers == [verdict["defectives"]]
        else:
            members = {*verdict["certain"], *verdict["possible"]}
            agrees = len(covers) == 2 and {*covers[0], *covers[1]} <= members
        if not (agrees and verdict["complete"]):
            sys.exit(f"HiGHS ({form.name}) found {covers}, but the verdict is {verdict}")
        best = (seconds, form.name)
    ours = verdict["seconds"]["search"]
    print(f"{len(sample.survivors)} survivors: {ours:.6f} s, {best[0]:.6f} s", file=sys.stderr)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("poolsift", type=os.path.abspath, help="a release build")
    parser.add_argument("-n", default="1e8", help="items")
    parser.add_argument("-d", type=int, default=10, help="defectives")
    parser.add_argument("--tests", type=int, default=305)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--limit", type=float, default=10, help="seconds a sample for HiGHS")
    parser.add_argument("--seed", type=int, default=time.time_ns() % 10**6, help="default: fresh")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        samples = make_samples(options, folder)
    results = [race(sample, options.d, options.limit) for sample in samples]
    ours = [sample.verdict["seconds"]["search"] for sample in samples]
    theirs = [seconds for seconds, _ in results]
    sizes = [len(sample.survivors) for sample in samples]
    print(f"seed {options.seed}: {len(samples)} samples of {min(sizes)} to {max(sizes)} survivors")
    for name, times in [("poolsift", ours), (f"HiGHS {highspy.Highs().version()}", theirs)]:
        total, middle, most = (1e3 * summary(times) for summary in (sum, median, max))
        print(f"{name:13} total {total:9.1f} ms, median {middle:7.3f} ms, most {most:8.1f} ms")
    for name, count in Counter(name for _, name in results).most_common():
        print(f"  quickest on {count:3}: {name}")
    print(f"no answers differ; poolsift is {sum(theirs) / sum(ours):.0f} times faster in total")


if __name__ == "__main__":
    main()
