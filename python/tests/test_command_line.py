"""The package and the command line give the same files, fields and messages."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest

import poolsift


def assert_same(verdict, record):
    """Python has every field always, and the command only those that say something."""
    fields = dataclasses.asdict(verdict)
    assert fields.keys() == vars(verdict).keys()
    assert fields.pop("seconds").keys() == record.pop("seconds").keys()
    for name in {"names", "probabilities"} & record.keys():
        record[name] = {int(item): value for item, value in record[name].items()}
    assert {name: fields.pop(name) for name in record} == record
    assert not any(value for name, value in fields.items() if name != "read")


@pytest.mark.parametrize("design", ["constant-weight", "bernoulli", "semi-disjunct", "rrsd"])
def test_plans_and_files_are_the_same(command, design):
    arguments = f"-n 1e4 -d 3 --delta 0.001 --errors 1 --design {design}"
    options = {"delta": 0.001, "errors": 1, "design": design}
    assert [dataclasses.asdict(poolsift.plan(1e4, 3, **options))] == command(f"plan {arguments}")[0]

    command(f"generate {arguments} --seed 5 -o theirs.gtm")
    matrix = poolsift.generate(1e4, 3, "ours.gtm", seed=5, **options)
    assert Path("ours.gtm").read_bytes() == Path("theirs.gtm").read_bytes()
    [info], _ = command("info ours.gtm")
    described = dataclasses.asdict(poolsift.info("ours.gtm"))
    assert described == dict.fromkeys(described) | info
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
            assert_same(verdict, expected)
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


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--random 3 --errors 2", {"random": 3, "errors": 2}),
        ("--items-from items.txt --flip 0,5", {"items": "items.txt", "flip": [0, 5]}),
        ("--prevalence 1% --specificity 90%", {"prevalence": "1%", "specificity": 0.9}),
        ("--priors priors.csv --sensitivity 0.8", {"priors": {7: 0.5}, "sensitivity": "80%"}),
    ],
)
def test_samples_are_the_same(command, flags, options):
    matrix = poolsift.generate(300, 3, "m.gtm")
    Path("items.txt").write_text("3\n0x11\n")
    Path("priors.csv").write_text("7,50%\n")
    theirs, _ = command(f"encode m.gtm --count 9 --seed 4 {flags}")
    ours = poolsift.plant(matrix, 9, seed=4, **options)
    assert ours.items == [line["items"] for line in theirs]
    assert ours.wrong_tests == [line["wrong_tests"] for line in theirs]
    digits = ["".join(map(str, row)) for row in ours.outcomes.astype(int)]
    assert digits == [line["outcomes"] for line in theirs]


def test_a_folder_has_the_same_probabilities_and_score(command):
    for folder in ("in/b", "in/.hidden"):
        Path(folder).mkdir(parents=True)
    poolsift.generate(300, 3, "in/m.gtm")
    for at, name in enumerate(["a.txt", "b/deep.txt", "c.txt", ".hidden/d.txt"]):
        command(f"encode in/m.gtm --random 3 --errors 6 --seed {at} --truth t{at} -o in/{name}")
    Path("truth").write_text(Path("t0").read_text() + "1,2\n" + Path("t2").read_text())
    Path("priors.csv").write_text("7,0.5\n")
    rates = "--sensitivity 0.9 --specificity 0.9 --priors priors.csv"
    theirs, summary = command(f"decode in/m.gtm in {rates} --truth truth")
    for priors in ["priors.csv", {7: "50%"}]:
        ours = poolsift.decode_batch(
            "in/m.gtm", "in", sensitivity=0.9, specificity=0.9, priors=priors
        )
        score = poolsift.score(ours, "truth", "in/m.gtm")
        assert f"exact sets {score.exact} of 3" in summary
        for verdict, comparison, record in zip(ours, score.comparisons, theirs, strict=True):
            fields = dict(record)
            assert dataclasses.asdict(comparison) == fields.pop("score")
            assert_same(verdict, fields)
    assert score.comparisons[1].false_negatives == [1, 2]


def test_conversions_are_the_same(command):
    poolsift.generate(30, 2, "m.gtm")
    command("convert m.gtm theirs.txt --to item-lists --one-based")
    poolsift.convert("m.gtm", "ours.txt", to="item-lists", one_based=True)
    assert Path("ours.txt").read_text() == Path("theirs.txt").read_text()
    assert poolsift.info("m.gtm", verify=True).verified
    with Path("m.gtm").open("r+b") as file:
        file.seek(poolsift.info("m.gtm").data_offset)
        file.write(b"\xff" * 8)
    with pytest.raises(OSError, match="block 0"):
        poolsift.open("m.gtm").verify()
