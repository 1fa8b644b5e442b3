"""Checks that programs written against release 2 still work.

    python scripts/check_release2.py

It takes release 2 from git history. Its command is built as an outside crate against today's
library, and run. Its Python tests then run against today's package, which must be installed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import tomllib

ROOT = Path(__file__).resolve().parent.parent
RELEASE_2 = "baaa34b85490c4ba6badb498c987acdedde89c4e"
JOB = """
poolsift generate -n 1e5 -d 5 -o m.gtm
poolsift encode m.gtm --random 5 --count 50 --seed 1 --truth truth.txt -o batch.txt
poolsift decode m.gtm batch.txt --truth truth.txt --json -o verdicts.jsonl --resume
poolsift generate --names data/lab/samples.csv -d 1 -o lab.gtm
poolsift sheet lab.gtm -o bench.xlsx
poolsift simulate -n 500 -d 3 --trials 20
poolsift decode data/matrix.txt data/outcomes.txt -d 2 --csv | grep unique,1.14
"""


def build_command(old: Path) -> None:
    """Links release 2's `src/bin` with the libraries that `cargo test` has built."""
    manifest = tomllib.loads((old / "Cargo.toml").read_text())
    crates = {
        "poolsift",
        "libc",
        "rustix",
        *(it.replace("-", "_") for it in manifest["dependencies"]),
    }
    build = ["cargo", "test", "--locked", "--no-run", "--message-format", "json"]
    libraries: dict[str, Path] = {}
    for line in subprocess.check_output(build, cwd=ROOT).splitlines():
        message = json.loads(line)
        for file in message.get("filenames", []):
            # Build scripts have their own, unoptimised copies of some crates.
            name, is_optimised = message["target"]["name"], message["profile"]["opt_level"] != "0"
            if file.endswith(".rlib") and (is_optimised or name not in libraries):
                libraries[name] = Path(file)
    externs = [f"--extern={name}={libraries[name]}" for name in crates & libraries.keys()]
    command = ["rustc", "--edition=2024", "--crate-name=poolsift", "src/bin/poolsift/main.rs"]
    command += [f"-Ldependency={libraries['rayon'].parent}", "--out-dir=bin", *externs]
    package = {"CARGO_PKG_NAME": "poolsift", "CARGO_PKG_VERSION": manifest["package"]["version"]}
    subprocess.run(command, cwd=old, env=os.environ | package, check=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder)
        parts = ["Cargo.toml", "src/bin", "python/tests", "data", "docs", "tests", "scripts"]
        archive = subprocess.check_output(["git", "archive", RELEASE_2, *parts], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)

        build_command(old)
        path = {"PATH": f"{old / 'bin'}{os.pathsep}{os.environ['PATH']}"}
        subprocess.run(["sh", "-ec", JOB], cwd=old, env=os.environ | path, check=True)

        target = {"CARGO_TARGET_DIR": str(ROOT / os.environ.get("CARGO_TARGET_DIR", "target"))}
        tests = [sys.executable, "-m", "pytest", "--quiet", "python/tests"]
        subprocess.run(tests, cwd=old, env=os.environ | target, check=True)


if __name__ == "__main__":
    main()
