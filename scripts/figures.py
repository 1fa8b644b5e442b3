"""Measures poolsift on this machine, and rewrites the figures and the plot of docs/performance.md.

    python scripts/figures.py [--dir FOLDER]

It prints each ratio that has a target as met or missed. It needs Linux, NumPy, Matplotlib, 12 GB of
free memory, 12 GB of disk and an idle machine.
"""

import argparse
import platform
import re
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import measurements as measure
from measurements import ROOT, Bench, Row

PAGE = ROOT / "docs" / "performance.md"
PLOT = ROOT / "docs" / "img" / "scaling.svg"
PARTS = {"single": "stored, one sample", "seed_only": "seed-only", "batch": "stored, in a batch"}

Curves = dict[str, dict[int, float]]


def table(header: Row, rows: list[Row]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def hardware() -> str:
    cpu = dict(re.findall(r"(?m)^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text()))
    return (
        f"Measured with 2 threads on {cpu['model name']} (family {cpu['cpu family']}, model "
        f"{cpu['model']}), Linux {'.'.join(platform.release().split('.')[:2])}."
    )


def nanoseconds_an_item(figures: dict[str, Any], part: str) -> float:
    found = figures[part]
    seconds = found["seconds_per_sample"] if part == "batch" else found["seconds"]["eliminate"]
    return float(seconds / figures["items"] * 1e9)


def curves(bench: Bench) -> Curves:
    """Elimination alone, but for a batch, whose 400 tests leave the search next to nothing."""
    found: Curves = {part: {} for part in PARTS}
    for n in (10**power for power in range(4, 11)):
        parts = list(PARTS) if n <= 10**8 else ["seed_only"]
        figures = bench.builtin(f"-n {n} --tests 400 --parts {','.join(parts).replace('_', '-')}")
        for part in parts:
            found[part][n] = nanoseconds_an_item(figures, part)
    return found


def plot(found: Curves) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "poolsift", "font.size": 11})
    figure, axes = plt.subplots(figsize=(7.2, 3.8), layout="constrained")
    for (part, label), marker in zip(PARTS.items(), "os^", strict=True):
        axes.loglog(list(found[part]), list(found[part].values()), marker=marker, label=label)
    axes.set(xlabel="items", ylabel="nanoseconds an item a sample")
    axes.set_title("constant-weight, d = 10, 400 tests, 2 threads")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})


def growth(found: Curves) -> list[Row]:
    return [
        measure.row(
            f"time an item at 10x the n, {PARTS[part]}",
            f"{found[part][n]:.3f} ns at n = {n:.0e}".replace("e+0", "e").replace("e+", "e"),
            found[part][n] / found[part][n // 10],
            at_most=1.3,
        )
        for part in PARTS
        for n in [max(found[part])]
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dir", help="a folder on a disk, for the matrices")
    with tempfile.TemporaryDirectory(dir=parser.parse_args().dir) as folder:
        bench = Bench(Path(folder))
        one, rest = measure.on_the_main_matrix(bench)
        shapes = measure.other_shapes(bench)
        found = curves(bench)
    plot(found)
    header = ["what", "measured", "ratio"]
    sections = {
        "hardware": hardware(),
        "one": table(header, one),
        "rest": table(header, rest + growth(found)),
        "shapes": table(measure.SHAPES_HEADER, shapes),
    }
    page = PAGE.read_text()
    for name, text in sections.items():
        before, _, after = re.split(f"<!-- /?{name} -->", page)
        page = f"{before}<!-- {name} -->\n{text}\n<!-- /{name} -->{after}"
    PAGE.write_text(page)


if __name__ == "__main__":
    main()
