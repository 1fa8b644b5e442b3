"""Measures tables of a million small samples, beside what a user would write instead.

    python scripts/bench_tables.py POOLSIFT [PLATES TABLE]

PLATES and TABLE are a grid of plates and a table of read counts, which is repeated to a million
rows. With the Python package installed, `decode_table` is measured too. Linux only.
"""

import csv
import gzip
import importlib.util
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

# NumPy's threads spin while they wait, which would count as its CPU time.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from measurements import PEAK

ROWS = 1_000_000
RUNS = 5
BRIEF = "--csv --fields sample,status,defectives"
# The options of the matrix, the defectives of a sample, the target in microseconds, and how many
# times faster than its baseline that should be.
JOBS = [
    ("-n 384 -d 4 --max-pool-size 48", 3, 0.4, 6),
    ("-n 1e4 -d 3", 3, 2.5, 24),
    ("-n 40000 -d 1 --design binary", 1, 0.3, 3),
]


@dataclass
class Usage:
    wall: float
    cpu: float


def run(line: str, threads: int = 2) -> Usage:
    """Runs poolsift as a whole process, whose reader and writer get no core of their own."""
    Path("out").unlink(missing_ok=True)
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:threads])
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(command(line, threads), stdout=subprocess.DEVNULL, check=False)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    os.sched_setaffinity(0, cores)
    if done.returncode not in (0, 1):
        raise RuntimeError(f"{line} failed")
    return Usage(wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)


def command(line: str, threads: int = 2) -> list[str]:
    return [sys.argv[1], *line.split(), "--threads", str(threads), "--quiet", "--force"]


def peak_megabytes(line: str) -> float:
    output = subprocess.check_output([sys.executable, "-c", PEAK, *command(line)])
    return int(output.split()[1]) / 1e3


def report(what: str, value: float, unit: str, at_most: float = 0, at_least: float = 0) -> None:
    is_met = value >= at_least and (not at_most or value <= at_most)
    target = f"at most {at_most:g}" if at_most else f"at least {at_least:g}"
    verdict = f" ({target}: {'met' if is_met else 'MISSED'})" if at_most or at_least else ""
    print(f"  {what}: {value:.3g}{unit}{verdict}", flush=True)


def cpu_time(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def check_answers() -> None:
    """No unique answer may be wrong, and nearly all samples must have one."""
    with Path("out").open() as out, Path("truth").open() as truth:
        pairs = zip(csv.DictReader(out), truth, strict=True)
        right = [
            row["defectives"].split() == line.strip().split(",")
            for row, line in pairs
            if row["status"] == "unique"
        ]
    if not all(right) or len(right) < 0.5 * ROWS:
        raise RuntimeError("wrong answers")


def outcomes() -> np.ndarray:
    text = np.fromfile("y", np.uint8).reshape(ROWS, -1)
    return np.asarray(text[:, :-1] == ord("1"))


def numpy_product() -> float:
    """CPU seconds for a million samples to find only the survivors, in memory."""
    matrix, negative = np.load("m.npy").astype(np.float32), ~outcomes()[:50_000]

    def survivors(rows: int) -> None:
        for first in range(0, len(negative), rows):
            np.flatnonzero(negative[first : first + rows].astype(np.float32) @ matrix == 0)

    return min(cpu_time(lambda rows=rows: survivors(rows)) for rows in (64, 256, 1024)) * 20  # type: ignore[misc]


def python_dict() -> float:
    """CPU seconds to look each line up among the columns, from file to file."""
    columns = np.load("m.npy").T + ord("0")
    answers = {column.tobytes() + b"\n": b"unique,%d\n" % at for at, column in enumerate(columns)}

    def look_up() -> None:
        with Path("y").open("rb") as lines, Path("dict.csv").open("wb") as out:
            rows = enumerate(lines, 1)
            out.writelines(b"y:%d,%s" % (at, answers.get(line, b"none,\n")) for at, line in rows)

    return cpu_time(look_up)


def measure(decode: str, target: float, refresh: Callable[[], object]) -> None:
    runs = []
    for _ in range(RUNS):
        refresh()
        full, two = run(f"{decode} --csv -o out", 1), run(f"{decode} {BRIEF} -o out", 2)
        runs.append((run(f"{decode} {BRIEF} -o out", 1), full, two))
    cpu = median(one.cpu for one, _, _ in runs)
    report("CPU time a sample", cpu, " µs", at_most=target)
    report("with all fields", median(full.cpu for _, full, _ in runs), " µs", at_most=2 * target)
    speedup = median(one.wall / two.wall for one, _, two in runs)
    report("two threads against one", speedup, "x", at_least=1.8)
    report("serial share, by Amdahl's law", 100 * (2 / speedup - 1), "%", at_most=5)


def command_time() -> float:
    return run(f"decode m.gtm y {BRIEF} -o out", 1).cpu


def in_python(table: np.ndarray) -> None:
    if importlib.util.find_spec("poolsift"):
        import poolsift

        def decode() -> object:
            fields = "sample,status,defectives"
            return poolsift.decode_table("m.gtm", table, fields=fields, threads=1).defectives

        ratio = median(cpu_time(decode) / command_time() for _ in range(3))
        report("Python's decode_table against the command", ratio, "x", at_most=1)


def planted(options: str, defectives: int, target: float, lead: float) -> None:
    print(options)
    run(f"generate {options} -o m.gtm")
    run("convert m.gtm m.npy")
    encode = f"encode m.gtm --random {defectives} --count {ROWS} --truth truth -o y"
    measure("decode m.gtm y", target, lambda: run(encode))
    check_answers()
    name, baseline = ("a Python dict", python_dict) if defectives == 1 else ("NumPy", numpy_product)
    # The machine's speed drifts, so the two sides of each ratio run in turn.
    pairs = [(baseline(), command_time()) for _ in range(3)]
    what = f"faster than {name} ({median(it[0] for it in pairs):.3g} µs)"
    report(what, median(theirs / ours for theirs, ours in pairs), "x", at_least=lead)
    in_python(outcomes())


def shapes() -> None:
    print("shapes of a table")
    run(f"generate {JOBS[0][0]} -o m.gtm")
    run("encode m.gtm --random 3 --count 200000 --counts -o rows.csv")
    with Path("rows.csv").open() as rows, Path("columns.csv").open("w") as columns:
        csv.writer(columns, lineterminator="\n").writerows(zip(*csv.reader(rows), strict=True))
    lines = [
        f"decode m.gtm {name}.csv --positive-above 3 {BRIEF} -o out" for name in ("columns", "rows")
    ]
    ratio = median(run(lines[0], 1).cpu / run(lines[1], 1).cpu for _ in range(RUNS))
    report("a column for each sample against a row", ratio, "x", at_most=2)
    run("encode m.gtm --random 3 --count 1e7 -o y")
    report("memory at 1e7 rows", peak_megabytes("decode m.gtm y --csv -o out"), " MB", at_most=200)


def real(plates: Path, table: Path) -> None:
    print(f"{table.name}")
    run(f"generate --plate-grid {plates} -o m.gtm")
    header, *rows = gzip.decompress(table.read_bytes()).splitlines(keepends=True)
    decode = "decode m.gtm y --positive-above 3"
    Path("y").write_bytes(b"".join([header, *rows]))
    report("by threshold, without -d", run(f"{decode} --csv -o out").wall, " s", at_most=5)
    # A table that is repeated gains from the memory of verdicts, so this is the cost without that.
    report(
        "by threshold, CPU time a row, not repeated",
        run(f"{decode} -d 4 {BRIEF} -o out", 1).cpu / len(rows) * 1e6,
        " µs",
    )
    counts = "decode m.gtm y --counts --exclusive --by-item wells.csv --csv -o out"
    report("by counts", median(run(counts).wall for _ in range(RUNS)), " s", at_most=2)
    cpu = median(run(counts, 1).cpu for _ in range(RUNS))
    report("by counts, CPU time a row", cpu / len(rows) * 1e6, " µs", at_most=100)
    memory = peak_megabytes(counts)
    report("by counts, memory", memory, " MB")
    Path("y").write_bytes(b"".join([header, *rows * 4]))
    growth = (peak_megabytes(counts) - memory) * 1e3 / (3 * len(rows))
    report("by counts, memory for each further row", growth, " kB")
    Path("y").write_bytes(b"".join([header, *(rows * (ROWS // len(rows) + 1))[:ROWS]]))
    measure(f"{decode} -d 4", 1.5, lambda: None)


def main() -> None:
    sys.argv[1], *files = (str(Path(it).resolve()) for it in sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for job in JOBS:
            planted(*job)
        shapes()
        if files:
            real(*map(Path, files))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 4):
        sys.exit(__doc__)
    main()
