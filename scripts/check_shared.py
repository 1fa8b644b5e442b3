"""Checks the binary against outside files and expected verdicts, which are not in the repository.

    python scripts/check_shared.py POOLSIFT FOLDER

FOLDER holds `cases/verdicts.jsonl`, `names/`, and `real/` with files from published pooling tools.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Fields = dict[str, Any]

ACE = "ace/25peptides_5perpool_3x_example"
CLEARY = "cleary/pool_composition.example_3.txt cleary/observations.positive_negative.example_3.txt"
# The arguments, the standard input, and fields of the verdict.
REAL: list[tuple[str, str, Fields]] = [
    (f"{CLEARY} -d 1", "", {"status": "ambiguous", "solutions": [[31], [47]]}),
    (
        "hyper/Design.n-96_m-16_q-2.npy - -d 2",
        "0010010000100010",
        {"status": "ambiguous", "solutions": [[5, 70], [19, 52]]},
    ),
    (
        "poolpy/WA_STD_N_100_diff_2.csv - -d 2",
        "1001000011000111001000110",
        {"status": "unique", "defectives": [3, 80]},
    ),
    (
        "poolpy/binary_pooling.csv - -d 1",
        "0110",
        {"status": "unique", "defectives": [5], "named": ["Sample 5"]},
    ),
    (
        f"{ACE}_configuration.xlsx {ACE}_spot_counts.csv -d 2 --positive-above 100",
        "",
        {"named": ["peptide_1", "peptide_10"]},
    ),
]


def agrees(binary: Path, folder: Path, arguments: str, outcomes: str, expected: Fields) -> bool:
    command = [str(binary), "decode", *arguments.split(), "--json"]
    done = subprocess.run(
        command, cwd=folder, input=outcomes, text=True, capture_output=True, check=False
    )
    verdict = json.loads(done.stdout or "{}")
    names, defectives = verdict.get("names", {}), verdict.get("defectives")
    verdict["named"] = sorted(names.get(str(item), "") for item in defectives or [])
    same = all(verdict.get(field, ...) == value for field, value in expected.items())
    if same and done.returncode == (defectives is None):
        return True
    print(f"{arguments} {outcomes}\n  expected {expected}\n  found {done.stdout}{done.stderr}")
    return False


def has_six_names(binary: Path, names: Path, matrix: Path) -> bool:
    command = [binary, "generate", "--names", names, "-d", "1", "-o", matrix, "--force", "--json"]
    done = subprocess.run(list(map(str, command)), text=True, capture_output=True, check=False)
    if json.loads(done.stdout or "{}").get("items") == 6:
        return True
    print(f"{names}\n  expected six names\n  found {done.stdout}{done.stderr}")
    return False


def main(binary: Path, shared: Path) -> bool:
    results = [agrees(binary, shared / "real", *case) for case in REAL]
    with tempfile.TemporaryDirectory() as scratch:
        for names in sorted(set((shared / "names").iterdir()) - {shared / "names" / "README.md"}):
            results += [has_six_names(binary, names, Path(scratch, "names.gtm"))]
        for line in (shared / "cases" / "verdicts.jsonl").read_text().splitlines():
            case = json.loads(line)
            Path(scratch, "m.txt").write_text("\n".join(case["matrix"]) + "\n")
            options = f"-d {case['d']} --errors {case['errors']} --layout tests-by-items"
            arguments = f"m.txt - {options}"
            results += [agrees(binary, Path(scratch), arguments, case["outcomes"], case["expect"])]
    print(f"{sum(results)} of {len(results)} cases agree")
    return all(results) and len(results) > len(REAL)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(not main(Path(sys.argv[1]).resolve(), Path(sys.argv[2])))
