"""Lab plans and sheets."""

import csv

import pandas
import pytest

import poolsift

NAMES = ["007", "7", "=1+1", "<b>", *(f"S{number}" for number in range(16))]


def test_an_option_of_a_lab_implies_best():
    plan = poolsift.plan(96, 1, max_pool_size=32)
    assert (plan.design, plan.tests, plan.largest_pool) == ("binary", 8, 31)
    assert (plan.basis, plan.failure_bound, plan.max_pool_size) == ("construction", 0, 32)
    assert all(other.tests > 8 for other in plan.runners_up)
    assert "reed-solomon" in [other.design for other in plan.runners_up]
    assert poolsift.plan(96, 1).design == "constant-weight"
    assert len({plan, plan}) == 1


def test_rates_size_a_large_matrix():
    plan = poolsift.plan(1e9, prevalence=1e-8, sensitivity="95%", specificity=0.99)
    assert (plan.basis, plan.sensitivity, plan.prevalence) == ("estimate", 0.95, 1e-8)
    assert plan.tests > poolsift.plan(1e9, plan.d).tests


def test_two_to_the_64_items():
    plan = poolsift.plan(2**64, 2)
    assert (plan.design, plan.items, plan.individual_tests) == ("tree", 2**64, 2**64)
    assert plan.head < 64
    assert poolsift.generate(2**64, 2).items == 2**64


def test_names_reach_the_sheet_and_the_verdict(tmp_path):
    (tmp_path / "names.txt").write_text("\n".join(NAMES))
    matrix = poolsift.generate(names=tmp_path / "names.txt", d=1)
    assert matrix.item_names == poolsift.generate(names=iter(NAMES), d=1).item_names == NAMES
    picklist, template = tmp_path / "picklist.csv", tmp_path / "results.csv"
    sheet = poolsift.sheet(
        matrix, picklist, tmp_path / "bench.xlsx", results_template=template, volume=2
    )
    rows = list(csv.DictReader(picklist.read_text().splitlines()))
    assert (sheet.pools, sheet.transfers) == (5, len(rows))

    positive = {row["Destination Well"] for row in rows if row["Sample"] == "S9"}
    heading, *wells = template.read_text().split()
    filled = [f"{well}{int(well[:-1] in positive)}" for well in wells]
    template.write_text("\n".join([heading, *filled]))
    assert poolsift.decode(matrix, template).defectives == [NAMES.index("S9")]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"d": 1}, TypeError, "n or names"),
        ({"n": 9}, TypeError, "d or prevalence"),
        ({"n": 9, "d": 1, "prevalence": 0.1}, TypeError, "d or prevalence"),
        ({"n": 9, "d": 1, "pool_size": 3}, TypeError, "pool_size"),
        ({"names": [1, 2], "d": 1}, TypeError, "found 1"),
        ({"names": ["a", "a"], "d": 1}, ValueError, "given twice"),
        ({"names": ["a"], "n": 2, "d": 1}, ValueError, "leave out n"),
        ({"n": 9, "d": 1, "plate": 100}, ValueError, "96, 384"),
        ({"n": 2**64 + 1, "d": 1}, ValueError, "or less"),
    ],
)
def test_senseless_arguments_are_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        poolsift.generate(**arguments)


def test_labels_beat_positions():
    matrix = poolsift.generate(names=NAMES, d=1, design="binary")
    results = dict(zip(matrix.test_names, poolsift.encode(matrix, [12]), strict=True))
    series = pandas.Series(results).iloc[::-1]
    for sample in [dict(series), series, series.to_frame()]:
        assert poolsift.decode(matrix, sample).defectives == [12]
    batch = poolsift.decode_batch(matrix, pandas.DataFrame([series, series]))
    assert [verdict.defectives for verdict in batch] == [[12], [12]]
    with pytest.raises(ValueError, match="such as 'A1', found 'X'"):
        poolsift.decode(matrix, series.rename({"A2": "X"}))


@pytest.mark.parametrize("names", [set(NAMES), pandas.DataFrame({"a": NAMES, "b": NAMES})])
def test_names_need_an_order(names):
    with pytest.raises(TypeError, match="in the order of their wells"):
        poolsift.generate(names=names, d=1)


def test_a_matrix_that_misses_its_goal_warns():
    with pytest.warns(RuntimeWarning, match="above delta"):
        poolsift.generate(100, 2, tests=10)


def test_a_dict_needs_named_tests():
    with pytest.raises(ValueError, match="does not name its tests"):
        poolsift.decode([[1, 0], [0, 1]], {"P2": 1, "P1": 0})
