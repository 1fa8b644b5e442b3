"""Times the readers at a usual size and at ten times that, and times the refusal of absurd files.

Each figure is the best of three whole `poolsift decode` processes, from a warm cache, within 4 GB
of address space, with its answer checked. Writing the files takes NumPy, SciPy, openpyxl and 6 GB
of disk. That happens in a process of its own, whose memory would else count as poolsift's.
"""

import argparse
import gzip
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

TESTS = 256
TESTS_OF_AN_ITEM = 8
DEFECTIVE = 77
# The usual number of items.
MATRICES = {
    "tests-by-items.csv": 300_000,
    "items-by-tests.csv": 300_000,
    "digits.txt": 300_000,
    "bool.npy": 300_000,
    "names.csv": 30_000,
    "floats.txt": 3_000,
    "lists.txt": 30_000,
    "pairs.csv": 30_000,
    "lists.json": 30_000,
    "sparse.mtx": 30_000,
    "sparse.npz": 30_000,
    "compressed.mat": 30_000,
    "pairs.xlsx": 1_000,
}
# The usual number of samples.
OUTCOMES = {"plain.txt": 10_000, "rows.csv": 10_000, "rows.npy": 10_000}
NPY = b"\x93NUMPY\x01\x00\x60\x00%-95s\n"
# How to write each, and what the refusal says.
ABSURD = {
    "endless line": ([b"0," * (1 << 20)] * 70, "past the limit"),
    "long name": ([b"a" * (1 << 20)] * 100 + [b",b,c\n1,0,1\n0,1,1\n"], "past the limit"),
    "deep nesting": ([b"[" * (1 << 20)] * 100, "past the limit"),
    "gzip bomb of zeros": ([gzip.compress(b"0" * (4 << 20))] * 3000, "past the limit"),
    "gzip bomb of rows": ([gzip.compress(b"0,0\n" * (1 << 20))] * 3000, "would unpack"),
    "gzip bomb of blank lines": ([gzip.compress(b"\n" * (4 << 20))] * 3000, "past the limit"),
    "huge item number": ([b"1,2\n3,99999999999999\n"], "past the limit"),
    "false .npy shape": (
        [NPY % b"{'descr': '<f8', 'fortran_order': False, 'shape': (1000, 100000000000)}"],
        "cut short",
    ),
    "false Matrix Market size": (
        [b"%%MatrixMarket matrix coordinate pattern general\n9999 99999999999 1\n1 1\n"],
        "past the limit",
    ),
}


def write_matrix(path: Path, kind: str, items: int) -> None:
    """Writes a matrix, and beside it the outcomes of DEFECTIVE."""
    import numpy as np
    import openpyxl
    import scipy.io
    import scipy.sparse

    block = TESTS // TESTS_OF_AN_ITEM
    tests = np.random.default_rng(1).integers(block, size=(items, TESTS_OF_AN_ITEM))
    tests += np.arange(0, TESTS, block)
    by_items = np.zeros((items, TESTS), np.uint8)
    np.put_along_axis(by_items, tests, 1, axis=1)
    Path(f"{path}.y").write_bytes((by_items[DEFECTIVE] + ord("0")).tobytes())
    pairs = ((f"P{t}", f"S{i}") for i in range(items) for t in tests[i].tolist())

    if kind in ("tests-by-items.csv", "items-by-tests.csv", "digits.txt", "names.csv"):
        rows = by_items.T if kind == "tests-by-items.csv" else by_items
        step = 1 if kind == "digits.txt" else 2
        line = np.full(step * (rows.shape[1] - 1) + 2, ord(","), np.uint8)
        line[-1] = ord("\n")
        with path.open("wb") as file:
            for index, row in enumerate(rows):
                line[:-1:step] = row + ord("0")
                file.write((b"S%d," % index if kind == "names.csv" else b"") + line.tobytes())
    elif kind == "bool.npy":
        np.save(path, by_items.view(bool))
    elif kind == "floats.txt":
        np.savetxt(path, by_items)
    elif kind == "lists.txt":
        np.savetxt(path, tests, fmt="%d")
    elif kind == "pairs.csv":
        path.write_text("pool,sample\n" + "".join(f"{test},{item}\n" for test, item in pairs))
    elif kind == "lists.json":
        path.write_text(json.dumps([np.flatnonzero(row).tolist() for row in by_items.T]))
    elif kind == "sparse.mtx":
        scipy.io.mmwrite(path, scipy.sparse.coo_array(by_items.T))
    elif kind == "sparse.npz":
        scipy.sparse.save_npz(path, scipy.sparse.csr_array(by_items.T))
    elif kind == "compressed.mat":
        scipy.io.savemat(path, {"M": by_items.T}, do_compression=True)
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for pair in [("pool", "sample"), *pairs]:
            sheet.append(pair)
        book.save(path)


def write_files(folder: Path) -> None:
    import numpy as np

    for scale in (1, 10):
        for kind, items in MATRICES.items():
            write_matrix(folder / f"{scale}-{kind}", kind, scale * items)
    write_matrix(folder / "small.npy", "bool.npy", 1000)
    sample = (folder / "small.npy.y").read_text()
    for scale in (1, 10):
        paths = {kind: folder / f"{scale}-{kind}" for kind in OUTCOMES}
        paths["plain.txt"].write_text(f"{sample}\n" * scale * OUTCOMES["plain.txt"])
        paths["rows.csv"].write_text(f"{','.join(sample)}\n" * scale * OUTCOMES["rows.csv"])
        row = np.array([result == "1" for result in sample])
        np.save(paths["rows.npy"], np.tile(row, (scale * OUTCOMES["rows.npy"], 1)))
    for name, (pieces, _) in ABSURD.items():
        with (folder / name).open("wb") as file:
            file.writelines(pieces)
    (folder / "written").touch()


@dataclass(order=True)
class Run:
    seconds: float
    megabytes: float


def decode(binary: str, matrix: Path, outcomes: Path, status: int, says: str, times: int) -> Run:
    """The best of three runs, each of which must end with `status` and print `says` so often."""
    runs = []
    for _ in range(3):
        with tempfile.TemporaryFile("w+") as output:
            start = time.perf_counter()
            command = [binary, "decode", str(matrix), str(outcomes), "-d", "1", "--json"]
            child = subprocess.Popen(command, stdout=output, stderr=output)
            _, ending, usage = os.wait4(child.pid, 0)
            runs.append(Run(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6))
            child.returncode = os.waitstatus_to_exitcode(ending)
            output.seek(0)
            if (child.returncode, sum(says in line for line in output)) != (status, times):
                output.seek(0)
                sys.exit(f"{' '.join(command)}: status {child.returncode}\n{output.read(1000)}")
    return min(runs)


def measure(binary: str, folder: Path) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (4_000_000_000, 4_000_000_000))
    answer = f'"defectives":[{DEFECTIVE}]'
    print("| file | items or samples | MB | s | MB/s | memory, MB | 10x: time | 10x: memory |")
    print("|---|---|---|---|---|---|---|---|")
    for kind, count in (MATRICES | OUTCOMES).items():
        runs = []
        for scale in (1, 10):
            path = folder / f"{scale}-{kind}"
            if kind in MATRICES:
                runs.append(decode(binary, path, Path(f"{path}.y"), 0, answer, 1))
            else:
                runs.append(decode(binary, folder / "small.npy", path, 0, answer, scale * count))
        (usual, large), size = runs, path.stat().st_size / 1e6
        print(
            f"| {kind} | {10 * count:,} | {size:.1f} | {large.seconds:.2f}"
            f" | {size / large.seconds:.0f} | {large.megabytes:.0f}"
            f" | {large.seconds / usual.seconds:.1f} | {large.megabytes / usual.megabytes:.1f} |"
        )
    print("\n| refused | s | memory, MB |\n|---|---|---|")
    for name, (_, says) in ABSURD.items():
        run = decode(binary, folder / name, folder / "small.npy.y", 2, says, 1)
        print(f"| {name} | {run.seconds:.2f} | {run.megabytes:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/poolsift")
    parser.add_argument("--folder", type=Path, help="keep the files here, for the next run")
    parser.add_argument("--write-only", action="store_true", help="write the files and stop")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.folder or Path(scratch)
        folder.mkdir(exist_ok=True)
        if arguments.write_only:
            write_files(folder)
            return
        if not (folder / "written").exists():
            subprocess.run(
                [sys.executable, __file__, "--write-only", "--folder", folder], check=True
            )
        measure(arguments.binary, folder)


if __name__ == "__main__":
    main()
