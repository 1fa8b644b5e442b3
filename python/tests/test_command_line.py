"""The package and the command line give the same files, fields and messages."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

import poolsift


@pytest.mark.parametrize("design", ["constant-weight", "bernoulli", "semi-disjunct", "rrsd"])
def test_plans_and_files_are_the_same(command, design):
    arguments = f"-n 1e4 -d 3 --delta 0.001 --errors 1 --design {design}"
    options = {"delta": 0.001, "errors": 1, "design": design}
    assert [dataclasses.asdict(poolsift.plan(1e4, 3, **options))] == command(f"plan {arguments}")[0]

    command(f"generate {arguments} --seed 5 -o theirs.gtm")
    matrix = poolsift.generate(1e4, 3, "ours.gtm", seed=5, **options)
    assert Path("ours.gtm").read_bytes() == Path("theirs.gtm").read_bytes()
    [info], _ = command("info ours.gtm")
    for name in ["items", "tests", "d", "design", "seed", "seed_only"]:
        assert getattr(matrix, name) == info[name]

    command("encode ours.gtm --items 3,17 -o outcomes.txt")
    expected = [digit == "1" for digit in Path("outcomes.txt").read_text().strip()]
    assert poolsift.encode(matrix, [3, 17]).tolist() == expected


@pytest.mark.filterwarnings("ignore::poolsift.ReadingWarning")
def test_verdicts_have_the_json_fields(command):
    random = np.random.default_rng(1)
    cells = random.random((14, 20)) < 0.22
    rows = [["pool", *(f"tübe {item}" for item in range(20))]]
    rows += [[f"P{test}", *map(str, row.astype(int))] for test, row in enumerate(cells)]
    Path("pools.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    lines = []
    for size in random.integers(0, 5, 150):
        results = cells[:, random.choice(20, size)].any(axis=1) ^ (random.random(14) < 0.03)
        lines.append("".join(np.where(random.random(14) < 0.03, "?", results.astype(int))))
    Path("runs.txt").write_text("\n".join(lines))

    statuses = set()
    for flags, options in [
        ("-d 2 --errors 0", {"d": 2}),
        ("--errors 0", {"d": math.inf}),
        ("-d 3 --errors 1", {"d": 3, "errors": 1}),
        ("--errors 0 --algorithm scomp", {"algorithm": "scomp"}),
    ]:
        theirs, _ = command(f"decode pools.csv runs.txt {flags}")
        batch = poolsift.decode_batch("pools.csv", "runs.txt", **options)
        for expected, verdict, line in zip(theirs, batch, lines, strict=True):
            fields = dataclasses.asdict(verdict)
            assert fields.keys() == vars(verdict).keys()
            assert fields.pop("error") is None
            assert fields.pop("seconds").keys() == expected.pop("seconds").keys()
            expected["names"] = {int(item): name for item, name in expected["names"].items()}
            assert fields == expected
            # A bool array is not packed whole, so it takes a path of its own.
            for array in (cells, np.asfortranarray(cells)):
                unnamed = dataclasses.replace(verdict, names={})
                assert poolsift.decode(array, line, **options) == unnamed
            statuses.add(verdict.status)
    assert statuses == {"unique", "smallest", "ambiguous", "inconsistent", "too-many", "estimate"}


@pytest.mark.parametrize(
    ("matrix", "outcomes", "exception"),
    [
        ("absent.gtm", "run.txt", FileNotFoundError),
        ("good.gtm", "absent.txt", FileNotFoundError),
        ("cut.gtm", "run.txt", OSError),
        ("bad.csv", "run.txt", ValueError),
        ("good.gtm", "run.txt", ValueError),
    ],
)
def test_messages_are_the_same(command, matrix, outcomes, exception):
    poolsift.generate(100, 2, "good.gtm")
    Path("cut.gtm").write_bytes(Path("good.gtm").read_bytes()[:-1])
    Path("bad.csv").write_text("0,1,0,1\n1,0,1,1\n1,0,0.5,1\n")
    Path("run.txt").write_text("011\n")
    with pytest.raises(exception) as caught:
        poolsift.decode(matrix, outcomes)
    assert command(f"decode {matrix} {outcomes}")[1].strip().endswith(f"error: {caught.value}")
