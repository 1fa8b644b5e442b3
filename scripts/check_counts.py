"""Checks the binary on a real table of read counts, which is not in the repository.

    python scripts/check_counts.py POOLSIFT FOLDER

FOLDER holds the grid of plates, the table and the catalogue of the Gluconobacter collection
(barstowlab/gluconobacter-collection). The catalogue is its authors' estimate, not the truth.
"""

import csv
import gzip
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

Rows = list[dict[str, str]]


def rows_of(text: str) -> Rows:
    return list(csv.DictReader(text.splitlines()))


def catalogue(folder: Path) -> dict[str, set[str]]:
    """The wells of each insertion."""
    wells: dict[str, set[str]] = {}
    text = gzip.decompress((folder / "gluconobacter-catalog.csv.gz").read_bytes()).decode()
    for row in rows_of(text):
        for insertion in filter(None, row["Transposon Coordinates"].split(",")):
            wells.setdefault(insertion.strip(), set()).add(f"{row['Plate']}_{row['Well']}")
    return wells


def main(binary: Path, folder: Path) -> bool:
    table = folder / "gluconobacter.csv.gz"
    with tempfile.TemporaryDirectory() as scratch:

        def run(*arguments: object) -> Rows:
            command = [str(it) for it in (binary, *arguments)]
            done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
            if done.returncode > 1 or done.stderr.count("\n") > 20:
                sys.exit(done.stderr)
            return rows_of(done.stdout)

        run("generate", "--plate-grid", folder / "gluconobacter-plates.csv", "-o", "grid.gtm")
        by_threshold = run("decode", "grid.gtm", table, "--positive-above", 3, "--csv")
        options = "--counts --exclusive --keep readAlignmentCoord --by-item wells.csv --csv"
        by_counts = run("decode", "grid.gtm", table, *options.split())
        wells = rows_of(Path(scratch, "wells.csv").read_text())

    statuses = Counter(row["status"] for row in by_threshold)
    insertions, known = (
        {row["sample"]: row["readAlignmentCoord"] for row in by_counts},
        catalogue(folder),
    )
    sure = [row for row in wells if float(row["probability"] or 0) > 0.99]
    listed = [row for row in sure if insertions[row["sample"]] in known]
    agreeing = sum(row["name"] in known[insertions[row["sample"]]] for row in listed)
    print(f"by threshold: {dict(statuses)}")
    print(f"by counts: {len(sure)} calls above 0.99")
    print(f"the catalogue lists the insertions of {len(listed)}, and agrees on {agreeing}")
    is_whole = (
        len(by_threshold) == len(by_counts) == 25_627
        and len({row["item"] for row in wells}) == 14_112
    )
    is_decided = not statuses["undecided"] and not statuses["unreadable"]
    return is_whole and is_decided and len(sure) > 5000 and agreeing >= 0.95 * len(listed)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(not main(*(Path(it).resolve() for it in sys.argv[1:])))
