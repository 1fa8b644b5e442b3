"""Races a belief-propagation baseline against poolsift's probabilities, on the same samples.

    cargo bench --bench posterior -- race | python scripts/race_baseline.py BASELINE.py

BASELINE.py must define `Graph(tests, items, test, item)`, from the two index arrays of a matrix's
ones, and `decode(graph, outcomes, prior, false_negative, false_positive, shortlist=None)`, whose
result has a `probability` for each item. The race fails if poolsift's Brier score is worse by more
than two standard errors, or if from 1,500 items up it is under 30 times as fast as the baseline.
"""

import json
import runpy
import sys
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]


def run_baseline(
    baseline: dict[str, Any], race: dict[str, Any], shortlist: int | None
) -> tuple[Table, float]:
    """Each sample's probabilities, and the seconds that they all took."""
    columns = race["columns"]
    item = np.repeat(np.arange(len(columns)), [len(tests) for tests in columns])
    graph = baseline["Graph"](race["tests"], len(columns), np.concatenate(columns), item)
    model = race["prevalence"], 1 - race["sensitivity"], 1 - race["specificity"]
    samples = [np.array([result == "1" for result in text]) for text in race["outcomes"]]
    start = time.perf_counter()
    results = [baseline["decode"](graph, one, *model, shortlist=shortlist) for one in samples]
    seconds = time.perf_counter() - start
    return np.array([result.probability for result in results]), seconds


def report(name: str, chances: Table, truth: NDArray[np.bool_], seconds: float) -> Table:
    """Prints a row of the table, and returns each sample's Brier score."""
    brier: Table = ((chances - truth) ** 2).sum(axis=1)
    exact, sure = ((chances > 0.5) == truth).all(axis=1), truth[chances > 0.99]
    print(
        f"| {truth.shape[1]} | {name} | {len(truth)} | {exact.mean():.1%} | {brier.mean():.3f} "
        f"| {sure.mean():.2%} of {len(sure)} | {1e3 * seconds / len(truth):.2f} ms |"
    )
    return brier


def wins(baseline: dict[str, Any], race: dict[str, Any]) -> bool:
    """Runs one setting."""
    items = len(race["columns"])
    ours = np.zeros((len(race["outcomes"]), items))
    truth = np.zeros(ours.shape, bool)
    for sample, listed in enumerate(race["probabilities"]):
        truth[sample, race["truths"][sample]] = True
        for item, chance in listed:
            ours[sample, item] = chance
    brier = report(f"poolsift, {race['threads']} threads", ours, truth, race["seconds"])
    report("poolsift, 1 thread", ours, truth, race["seconds_on_one_thread"])
    theirs, seconds = run_baseline(baseline, race, None)
    gaps = brier - report("baseline", theirs, truth, seconds)
    pruned, pruned_seconds = run_baseline(baseline, race, items // 8)
    report("baseline on its best eighth", pruned, truth, pruned_seconds)
    error, speedup = gaps.std(ddof=1) / np.sqrt(len(gaps)), seconds / race["seconds"]
    print(f"| | difference | | | {gaps.mean():+.3f} ± {error:.3f} | | {speedup:.0f}x |", flush=True)
    return bool(gaps.mean() <= 2 * error and (items < 1500 or speedup >= 30))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    # All of it first, so that the two never run at once.
    races = [json.loads(line) for line in sys.stdin if line.startswith("{")]
    if not races:
        sys.exit("expected the output of `cargo bench --bench posterior -- race` on standard input")
    baseline = runpy.run_path(sys.argv[1])
    print("| n | decoder | samples | exact sets | Brier | calls above 0.99 right | a sample |")
    print("|---|---|---|---|---|---|---|")
    lost = [len(race["columns"]) for race in races if not wins(baseline, race)]
    if lost:
        sys.exit(f"poolsift fell short at n = {lost}")


if __name__ == "__main__":
    main()
