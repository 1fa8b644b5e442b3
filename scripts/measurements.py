"""The measurements behind figures.py. Each ratio's two sides run in turn, on fresh outcomes."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy_baseline

ROOT = Path(__file__).resolve().parent.parent
ITEMS = 2**25
SHAPES_HEADER = [
    *["design", "n", "d", "m", "eliminate", "bytes needed an item", "over the limit"],
    *["faster than streaming", "portable kernel"],
]

# A child starts with its parent's peak memory, so a small process has to stand between.
PEAK = """import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(status, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""

Row = list[str]


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - start, result


def ms(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def row(what: str, measured: str, ratio: float, at_least: float = 0, at_most: float = 0) -> Row:
    """A row of a table. A ratio that has a target is also reported against it."""
    if at_least or at_most:
        met = ratio >= at_least if at_least else ratio <= at_most
        target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
        print(f"{'met' if met else 'MISSED'}: {what}: {ratio:.3g}, {target}", flush=True)
    return [what, measured, f"{ratio:.3g}"]


def spread(seconds: Sequence[float]) -> str:
    return f"{ms(median(seconds))} ({min(seconds) * 1e3:.3g} to {max(seconds) * 1e3:.3g})"


def versus(what: str, over: float, under: float, at_least: float = 0, at_most: float = 0) -> Row:
    return row(what, f"{ms(over)} / {ms(under)}", over / under, at_least, at_most)


class Bench:
    """The release builds, run in a scratch folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        build = "cargo build --release --bin poolsift --bench ratios --message-format json"
        lines = subprocess.check_output(build.split(), cwd=ROOT).splitlines()
        built = [message for message in map(json.loads, lines) if message.get("executable")]
        self.programs = {message["target"]["name"]: message["executable"] for message in built}

    def command(self, line: str) -> list[str]:
        program, *arguments = line.split()
        threads = ["--threads", "2"] if program == "poolsift" else []
        return [self.programs.get(program, program), *arguments, *threads]

    def run(self, line: str, prefix: str = "") -> str:
        command = prefix.split() + self.command(line)
        done = subprocess.run(command, cwd=self.folder, capture_output=True, check=False)
        if done.returncode != 0:
            raise RuntimeError(f"{line}: {done.stderr.decode()}")
        return done.stdout.decode()

    def builtin(self, options: str) -> dict[str, Any]:
        """`poolsift bench`, which fails if an answer is wrong."""
        print(f"bench {options}", file=sys.stderr)
        return dict(json.loads(self.run(f"poolsift bench {options} --dir . --json")))

    def plant(self, matrix: str, count: int = 1, d: int = 10) -> list[list[int]]:
        """Writes fresh samples to `y`, and returns their defectives."""
        self.run(f"poolsift encode {matrix} --random {d} --count {count} --truth t -o y --force")
        return [json.loads(f"[{line}]") for line in (self.folder / "t").read_text().split()]

    def decode(self, arguments: str, truth: list[list[int]], prefix: str = "") -> float:
        """The time of a whole process that finds `truth`."""
        seconds, output = timed(self.run, f"poolsift decode {arguments} --json", prefix)
        if [json.loads(line)["defectives"] for line in output.splitlines()] != truth:
            raise RuntimeError(f"decode {arguments} did not find what was planted")
        return seconds


def write_and_sync(path: Path, size: int) -> None:
    block = os.urandom(2 << 20)
    with path.open("wb", buffering=0) as file:
        for start in range(0, size, len(block)):
            file.write(block[: size - start])
        os.fsync(file.fileno())


def generating(bench: Bench, options: str) -> Row:
    """Leaves the matrix in `m.gtm`. Each side's best run counts: fresh memory can be slow."""
    command = f"poolsift generate -n {ITEMS} -d 10 --design {options} -o m.gtm --force"
    matrix, plain, pairs = bench.folder / "m.gtm", bench.folder / "plain", []
    bench.run(command)
    size = matrix.stat().st_size
    for _ in range(3):
        matrix.unlink()
        writing, _ = timed(write_and_sync, plain, size)
        plain.unlink()
        pairs.append((timed(bench.run, command)[0], writing))
    ours, theirs = map(min, zip(*pairs, strict=True))
    what = f"`generate` / writing and syncing as many bytes, `{options.split()[0]}`"
    return versus(what, ours, theirs, at_most=2)


def beside_numpy(bench: Bench) -> tuple[float, list[Row]]:
    """NumPy in its faster form, without Python's start-up, and whole poolsift processes."""
    runs = []
    with tempfile.TemporaryDirectory(dir="/dev/shm") as small:
        copy = shutil.copy(bench.folder / "m.gtm", small)
        for _ in range(15):
            truth, times = bench.plant("m.gtm"), []
            outcomes = (bench.folder / "y").read_text().strip()
            for tile in (None, numpy_baseline.TILE_WORDS):
                seconds, found = timed(
                    numpy_baseline.survivors, bench.folder / "rows", outcomes, tile
                )
                if not set(truth[0]) <= set(found) or len(found) > 20:
                    raise RuntimeError("NumPy did not find what was planted")
                times.append(seconds)
            runs.append([min(times), *(bench.decode(f"{it} y", truth) for it in ("m.gtm", copy))])
    numpy, ours, on_tmpfs = zip(*runs, strict=True)
    ratios = [run[0] / run[1] for run in runs]
    what = "NumPy / the whole `decode` process"
    return median(numpy), [
        row(what, f"{spread(numpy)} / {spread(ours)}", median(ratios), at_least=5),
        row("the same, in the worst of 15 runs", "", min(ratios), at_least=3),
        row(
            "the process on a copy in small pages (tmpfs) / in huge pages",
            spread(on_tmpfs),
            median(on_tmpfs) / median(ours),
            at_most=1.5,
        ),
    ]


def a_batch(bench: Bench, what: str, matrix: str, numpy: float, target: float) -> Row:
    """Whole processes. A sample may end in a tie, but no answer may be wrong."""
    times = []
    for _ in range(5):
        truth = bench.plant(matrix, 1024)
        command = bench.command(f"poolsift decode {matrix} y --json")
        start = time.perf_counter()
        done = subprocess.run(command, cwd=bench.folder, capture_output=True, check=False)
        times.append((time.perf_counter() - start) / 1024)
        answers = [json.loads(line)["defectives"] for line in done.stdout.splitlines()]
        pairs = list(zip(answers, truth, strict=True))
        if any(answer not in (None, planted) for answer, planted in pairs):
            raise RuntimeError(f"a batch on {matrix} gave a wrong answer")
        if answers.count(None) > 30:
            raise RuntimeError(f"a batch on {matrix} left too many samples open")
    return row(what, f"{ms(numpy)} / {spread(times)}", numpy / median(times), at_least=target)


def in_small_pages(bench: Bench, numpy: float) -> Row:
    with tempfile.TemporaryDirectory(dir="/dev/shm") as small:
        copy = shutil.copy(bench.folder / "m.gtm", small)
        return a_batch(bench, "the same, on a copy in small pages (tmpfs)", copy, numpy, target=0)


def many_cores(bench: Bench) -> list[Row]:
    """What predicts scaling beyond the cores at hand."""
    figures = bench.builtin("--design semi-disjunct --tests 896 --parts single,batch")
    serial = figures["batch"]["serial_share"]
    growth = figures["single"]["bytes_read_growth_at_64_threads"]
    made = json.loads(bench.run("poolsift generate -n 4e6 -d 10 --seed-only -o full.gtm --json"))
    (bench.folder / "y").write_text(("1" * made["tests"] + "\n") * 16)
    command = [bench.programs["poolsift"], "decode", "full.gtm", "y", "--threads", "64"]
    output = subprocess.check_output([sys.executable, "-c", PEAK, *command], cwd=bench.folder)
    status, kilobytes = map(int, output.split())
    if status != 1:
        raise RuntimeError("all-positive samples must end without an answer")
    peak, what = kilobytes * 1024, "memory of 16 all-positive samples, n = 4e6, 64 threads"
    return [
        row("serial share of a batch of 1,024", f"{serial:.2%}", serial, at_most=0.015),
        row("bytes read by 64 threads / by one", "", growth, at_most=1.25),
        row(f"{what} / 1 GB", f"{peak / 1e6:.0f} MB", peak / 1e9, at_most=1),
    ]


def least_memory(bench: Bench, matrix: str) -> int:
    """The least cap on private memory, stacks included, under which a decode works, in MiB."""
    truth, cap = bench.plant(matrix), 8
    while True:
        try:
            bench.decode(f"{matrix} y", truth, f"prlimit --core=0 --data={cap << 20}")
            return cap
        except RuntimeError:
            cap += 4
            if cap > 512:
                raise


def limit(ratios: dict[str, float]) -> float:
    """The bytes that elimination must read, divided by the bandwidth of the same run."""
    return ratios["bytes_needed"] / ratios["body_bytes"] * ratios["stream"]


def many_files(bench: Bench) -> Row:
    bench.run("poolsift generate -n 1e4 -d 3 --delta 1e-7 -o small.gtm")
    (bench.folder / "in").mkdir()
    names, pairs = [f"in/{index:05}" for index in range(10_000)], []
    for _ in range(7):
        truth = bench.plant("small.gtm", len(names), d=3)
        for name, line in zip(names, (bench.folder / "y").read_text().split(), strict=True):
            (bench.folder / name).write_text(line + "\n")
        os.sync()
        pairs.append((bench.decode("small.gtm in", truth), cat(bench, names)))
    ours, theirs = map(median, zip(*pairs, strict=True))
    return versus("10,000 one-sample files, n = 1e4, d = 3 / `cat`", ours, theirs, at_most=2)


def cat(bench: Bench, names: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(["cat", *names], cwd=bench.folder, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def from_the_disk(bench: Bench) -> list[Row]:
    options = "--design semi-disjunct --tests 896 --parts cold"
    runs = [bench.builtin(options)["cold"] for _ in range(3)]
    whole, ours, share = (
        median(run[key] for run in runs) for key in ("read_all_seconds", "seconds", "share_of_file")
    )
    return [
        versus("cold cache: reading the file / decoding", whole, ours, at_least=3),
        row("cold cache: share of the file read", f"{share:.0%}", share, at_most=0.3),
    ]


def from_a_seed(bench: Bench, design: str, numpy: float, target: float) -> Row:
    shape = f"-n 1e10 -d 10 --design {design}"
    bench.run(f"poolsift generate {shape} --seed-only -o s.gtm --force")
    seconds = median(bench.decode("s.gtm y", bench.plant("s.gtm")) for _ in range(3))
    memory = least_memory(bench, "s.gtm")
    what = f"NumPy / seed-only `{design}` at n = 1e10, an item"
    ratio = numpy / ITEMS / (seconds / 1e10)
    return row(what, f"{ms(seconds)}, within {memory} MiB", ratio, at_least=target)


def at_the_default_plan(bench: Bench, numpy: float) -> Row:
    tests = json.loads(bench.run(f"poolsift generate -n {ITEMS} -d 10 -o d.gtm --json"))["tests"]
    found = a_batch(
        bench, f"NumPy / a sample in a batch, at the default {tests} tests", "d.gtm", numpy, 40
    )
    (bench.folder / "d.gtm").unlink()
    return found


def with_a_wrong_test(bench: Bench) -> list[Row]:
    """Whole decodes on the default design, both with the tests that E = 1 is planned with."""
    parts = "--parts single,batch,seed-only"
    noisy = bench.builtin(f"--errors 1 {parts}")
    clean = bench.builtin(f"--tests {noisy['tests']} {parts}")
    return [
        versus(
            f"E = 1 / E = 0, `constant-weight` with {noisy['tests']} tests, {label}",
            ITEMS / noisy[part]["items_per_second"],
            ITEMS / clean[part]["items_per_second"],
            at_most=2.5,
        )
        for part, label in (("single", "stored"), ("batch", "batch"), ("seed_only", "seed-only"))
    ]


def on_the_main_matrix(bench: Bench) -> tuple[list[Row], list[Row]]:
    """The rows on one sample, and those on everything else."""
    designs = ("constant-weight", "semi-disjunct --tests 896")
    generate = [generating(bench, design) for design in designs]
    ratios = json.loads(bench.run("ratios m.gtm rows"))
    numpy, processes = beside_numpy(bench)
    batch = a_batch(bench, "NumPy / a sample in a batch of 1,024", "m.gtm", numpy, target=160)
    batch_in_small_pages = in_small_pages(bench, numpy)
    verify = median(timed(bench.run, "poolsift info m.gtm --verify")[0] for _ in range(3))
    memory, sweep = least_memory(bench, "m.gtm"), ratios["eliminate"]
    one = [
        *processes,
        versus("SIMD OR of the negative rows / elimination", ratios["or_of_rows"], sweep, 2.5),
        versus("streaming the file / elimination", ratios["stream"], sweep, at_least=6),
        versus("elimination / its limit", sweep, limit(ratios), at_most=1.2),
        versus("one thread / two", ratios["one_thread"], sweep, at_least=1.7),
        versus("AVX2 / the fastest kernel", ratios["avx2"], sweep, at_most=1.3),
        versus("portable / the fastest kernel", ratios["portable"], sweep),
        versus("elimination, E = 1 / E = 0", ratios["one_error"], sweep, at_most=2.5),
        row("memory / (n/8 + 64 MB)", f"{memory} MiB", (memory << 20) / (ITEMS / 8 + 64e6), 0, 1),
        *generate,
        versus("`info --verify` / streaming the file", verify, ratios["stream"]),
    ]
    for name in ("m.gtm", "rows"):
        (bench.folder / name).unlink()
    rest = [
        batch,
        batch_in_small_pages,
        at_the_default_plan(bench, numpy),
        *many_cores(bench),
        many_files(bench),
        *from_the_disk(bench),
        from_a_seed(bench, "constant-weight", numpy, target=4),
        from_a_seed(bench, "semi-disjunct", numpy, target=1),
        *with_a_wrong_test(bench),
    ]
    return one, rest


def other_shapes(bench: Bench) -> list[Row]:
    rows = []
    for design, power, d, options in [
        ("constant-weight", 25, 10, ""),
        ("semi-disjunct", 25, 2, ""),
        ("semi-disjunct", 25, 5, ""),
        ("semi-disjunct", 22, 100, "--tests 8960"),
    ]:
        shape = f"-n {2**power} -d {d} --design {design} {options}"
        tests = json.loads(bench.run(f"poolsift generate {shape} -o m.gtm --json"))["tests"]
        ratios = json.loads(bench.run("ratios m.gtm"))
        (bench.folder / "m.gtm").unlink()
        sweep = ratios["eliminate"]
        rows.append(
            [
                *[f"`{design}`", f"2^{power}", str(d), f"{tests:,}", ms(sweep)],
                f"{ratios['bytes_needed'] / 2**power:.1f}",
                *[f"{sweep / limit(ratios):.2f}x", f"{ratios['stream'] / sweep:.1f}x"],
                ms(ratios["portable"]),
            ]
        )
    return rows
