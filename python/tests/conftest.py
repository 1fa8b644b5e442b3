"""What the tests share. They compare with the `poolsift` binary, so build that first."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import poolsift

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def command():
    """Runs the binary with --json, and gives its objects and its standard error."""
    binary = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / "poolsift"
    assert binary.exists(), "run `cargo build` first"

    def run(line):
        done = subprocess.run(
            [binary, *line.split(), "--json"], capture_output=True, text=True, check=False
        )
        return [json.loads(line) for line in done.stdout.splitlines()], done.stderr

    return run


@pytest.fixture(scope="session")
def script():
    """Runs code in a process of its own, for what could crash or hang this one."""

    def run(code):
        line = [sys.executable, "-c", textwrap.dedent(code)]
        done = subprocess.run(line, capture_output=True, text=True, timeout=120, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


@pytest.fixture(scope="session")
def matrix():
    return poolsift.generate(2000, 3, seed=1, delta=1e-6)
