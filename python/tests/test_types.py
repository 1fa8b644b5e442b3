"""The annotations are true, and let a user's program pass `mypy --strict`."""

import subprocess
import sys
from pathlib import Path

PROGRAM = """
import numpy as np
import poolsift
import poolsift.dask

matrix = poolsift.generate(1e6, 3, "m.gtm", design="bernoulli")
outcomes = poolsift.encode(matrix, np.array([1, 2]))
found: list[int] | None = poolsift.decode(np.asarray(matrix), [1, None, "?"], 2).defectives
poolsift.decode_batch(poolsift.open("m.csv", layout="pairs"), [outcomes, "01"], positive_below=38)
poolsift.dask.decode("m.gtm", outcomes, errors=1).certain.append(poolsift.plan(10, 1).tests)

# --strict reports an ignore that is not needed, so these must be errors.
poolsift.decode(matrix, outcomes, positive_bellow=38)  # type: ignore[call-arg]
poolsift.decode(matrix, outcomes, algorithm="best")  # type: ignore[arg-type]
poolsift.decode(matrix, outcomes).status == "uniq"  # type: ignore[comparison-overlap]
"""


def check(*arguments):
    line = [sys.executable, "-m", *arguments]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_stub_matches_the_extension():
    check("mypy.stubtest", "poolsift._native")


def test_a_program_is_checked():
    Path("program.py").write_text(PROGRAM)
    check("mypy", "--strict", "program.py")
