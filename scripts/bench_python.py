"""Times the Python package beside the Rust library, beside NumPy, and on Dask.

    python scripts/bench_python.py [opened] [array] [dask]

It needs a release build of the package with the dask extra, and `poolsift` on the PATH. Every run
has fresh defectives, and every answer is checked.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import poolsift
import poolsift.dask
from poolsift._plan import Design

D = 10
T = TypeVar("T")


def timed(work: Callable[..., T], *arguments: Any) -> tuple[float, T]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def plant(matrix: poolsift.Matrix) -> tuple[list[int], NDArray[np.bool_]]:
    items = sorted(random.sample(range(matrix.items), D))
    return items, poolsift.encode(matrix, items)


def check(verdict: poolsift.Verdict, items: list[int]) -> None:
    """Up to one sample in a hundred is a tie."""
    if items not in verdict.solutions and not set(items) <= {*verdict.certain, *verdict.possible}:
        sys.exit(f"planted {items}, found {verdict}")


def ms(seconds: list[float]) -> str:
    return f"{median(seconds) * 1e3:.3f} ms"


def opened(items: int, design: Design, tests: int | None, runs: int) -> None:
    """The whole Python call, against `poolsift bench` and against the library's own clock."""
    line = f"poolsift bench -n {items} -d {D} --design {design} --parts single --runs {runs} --json"
    line += f" --tests {tests}" if tests else ""
    whole, inside, rust = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        matrix = poolsift.generate(items, D, Path(folder, "m.gtm"), design=design, tests=tests)
        for _ in range(3):
            report = json.loads(subprocess.check_output(line.split()))
            rust.append(sum(report["single"]["seconds"].values()))
            for planted, outcomes in [plant(matrix) for _ in range(runs)]:
                seconds, verdict = timed(poolsift.decode, matrix, outcomes)
                check(verdict, planted)
                whole.append(seconds)
                inside.append(sum(verdict.seconds.values()))
    print(
        f"opened, n = {items:,}, {design}: Python {ms(whole)}, Rust {ms(rust)} "
        f"({median(whole) / median(rust):.2f}x); outside the library "
        f"{ms([a - b for a, b in zip(whole, inside, strict=True)])}"
    )


def numpy_survivors(cells: NDArray[np.bool_], outcomes: NDArray[np.bool_]) -> Any:
    return ~cells[~outcomes].any(axis=0)


def array(design: Design) -> None:
    """poolsift reaches a verdict, while NumPy only finds the survivors."""
    matrix = poolsift.generate(1e6, D, design=design)
    for order, cells in [("C", np.asarray(matrix)), ("Fortran", np.asfortranarray(matrix))]:
        ours: list[float] = []
        alone: list[float] = []
        theirs, packing = [], []
        for planted, outcomes in [plant(matrix) for _ in range(7)]:
            seconds, survivors = timed(numpy_survivors, cells, outcomes)
            theirs.append(seconds)
            for times, threads in [(ours, None), (alone, 1)]:
                decode = partial(poolsift.decode, d=D, threads=threads)
                seconds, verdict = timed(decode, cells, outcomes)
                times.append(seconds)
                check(verdict, planted)
                if verdict.survivors != survivors.sum():
                    sys.exit(f"NumPy has {survivors.sum()} survivors, poolsift {verdict.survivors}")
            packing.append(timed(poolsift.open, cells)[0])
        print(
            f"array, {matrix.tests} tests, {order} order: NumPy {ms(theirs)}, poolsift {ms(ours)} "
            f"({median(theirs) / median(ours):.1f}x faster), on one thread {ms(alone)}; "
            f"packing it {ms(packing)}"
        )


def dask() -> None:
    matrix = poolsift.generate(1e10, D)
    planted, outcomes = plant(matrix)
    alone, expected = timed(partial(poolsift.decode, threads=1), matrix, outcomes)
    check(expected, planted)
    seconds = {}
    for workers in (1, 2):
        with (
            LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            ) as cluster,
            Client(cluster) as client,
        ):
            decode = partial(poolsift.dask.decode, client=client, threads=1)
            # The workers import the package on their first task.
            small = poolsift.generate(1e7, D)
            decode(small, plant(small)[1])
            seconds[workers], verdict = timed(decode, matrix, outcomes)
        if verdict != expected:
            sys.exit(f"expected {expected}, found {verdict}")
    print(
        f"dask, n = 1e10: one worker {seconds[1]:.2f} s, two {seconds[2]:.2f} s "
        f"({seconds[1] / seconds[2]:.2f}x); one thread without Dask {alone:.2f} s; "
        f"{expected.survivors:,} survivors, searched in {expected.seconds['search']:.3f} s"
    )


def main() -> None:
    parts = set(sys.argv[1:]) or {"opened", "array", "dask"}
    if not parts <= {"opened", "array", "dask"}:
        sys.exit(__doc__)
    if "opened" in parts:
        opened(2**25, "semi-disjunct", 896, runs=100)
        opened(10**6, "constant-weight", None, runs=1000)
    if "array" in parts:
        array("constant-weight")
        array("semi-disjunct")
    if "dask" in parts:
        dask()


if __name__ == "__main__":
    main()
