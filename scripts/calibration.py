"""Measures how well the probabilities from read counts are calibrated, and draws the plot.

    python scripts/calibration.py POOLSIFT

It needs the Python package, for its simulated tables, and Matplotlib.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import poolsift

PLOT = Path(__file__).resolve().parent.parent / "docs" / "img" / "calibration.svg"
LIBRARIES: dict[str, dict[str, Any]] = {
    "45 reads, noise 0.45": {},
    "15 reads, noise 0.7": {"reads": 15, "noise": 0.7},
    "500 reads, noise 0.25": {"reads": 500, "noise": 0.25},
}
EDGES = [0.001, 0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.99, 1]


def decode(matrix: Path, counts: np.ndarray) -> list[Any]:
    table = matrix.with_name("counts.npy")
    np.save(table, counts)
    line = [
        sys.argv[1],
        "decode",
        str(matrix),
        str(table),
        "--counts",
        "--exclusive",
        "--json",
        "-q",
    ]
    return [json.loads(record) for record in subprocess.check_output(line).splitlines()]


def measure(matrix: Path, name: str, axes: Any) -> None:
    """Fills 85% of the wells, and adds as many rows of stray reads as there are barcodes."""
    random = np.random.default_rng()
    ends = random.choice([1, 2, 3], 8500, p=[0.6, 0.28, 0.12]).cumsum()
    sets = [sorted(it.tolist()) for it in np.split(random.permutation(15_360), ends)[:-1]]
    sets += [[] for _ in sets]
    records = decode(matrix, poolsift.encode_counts(matrix, sets, **LIBRARIES[name]))
    rows = list(zip(sets, records, strict=True))
    calls = [
        (p, int(item) in truth) for truth, it in rows for item, p in it["probabilities"].items()
    ]
    stated, right = np.array(calls).T

    bins = [np.digitize(stated, EDGES) == at for at in range(1, len(EDGES))]
    axes.plot(
        [stated[it].mean() for it in bins], [right[it].mean() for it in bins], "o-", label=name
    )
    exact = [
        np.mean([truth == it["likeliest"] for truth, it in rows if len(truth) == size])
        for size in (1, 2, 3)
    ]
    sure = right[stated > 0.99]
    shares = [*exact, sure.mean(), sure.sum() / ends[-1]]
    print(f"| {name} |", " | ".join(f"{share:.1%}" for share in shares), "|")


def main() -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "poolsift", "font.size": 11})
    figure, axes = plt.subplots(figsize=(5.2, 4.4), layout="constrained")
    axes.plot([0, 1], [0, 1], ":", color="grey", label="perfect calibration")
    with tempfile.TemporaryDirectory() as folder:
        matrix = Path(folder, "grid.gtm")
        poolsift.generate(axis=["PR1:PR8", "PC1:PC20", "A:H", "1:12"], path=matrix)
        for name in LIBRARIES:
            measure(matrix, name, axes)
    axes.set(xlabel="stated probability", ylabel="share of calls that are right")
    axes.legend(frameon=False)
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main()
