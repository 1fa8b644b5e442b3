"""Every kind of outcomes that the package takes, one at a time and in batches."""

import math
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import poolsift

# Item i is in test t if bit t of i + 1 is set.
BINARY = (np.arange(1, 8) >> np.arange(3)[:, None] & 1).astype(np.uint8)


@pytest.mark.parametrize(
    "outcomes",
    [
        "101",
        " 101\n",
        [1, 0, 1],
        (True, False, True),
        ["1", "0", "1"],
        ["pos", "Not detected", " + "],
        np.array([b"1", b"0", b"1"]),
        np.array([[1], [0], [1]]),
        np.array([1, 9, 0, 9, 1])[::2],
        np.array([2, 0, 255], np.uint8).view(bool),
        scipy.sparse.csr_array([[1, 0, 1]]),
        *(np.array([1, 0, 1], dtype) for dtype in ["?", "u1", ">i4", "f2", "g", "D", "O"]),
    ],
    ids=repr,
)
def test_results(outcomes):
    assert poolsift.decode(BINARY, outcomes, 1).defectives == [4]


@pytest.mark.parametrize(
    "outcomes",
    [
        "1?1",
        [1, None, 1],
        [True, None, True],
        [1, math.nan, 1],
        [1, "?", True],
        ["pos", "", "pos"],
        np.array([1, np.nan, 1], "f4"),
        np.ma.array([True, False, True], mask=[0, 1, 0]),
    ],
    ids=repr,
)
def test_missing_results(outcomes):
    assert poolsift.decode(BINARY, outcomes, 1).solutions == [[4], [6]]


def test_thresholds():
    for outcomes, options in [
        ([24.5, 0, 31], {"positive_below": 38}),
        ([24.5, "Undetermined", 31], {"positive_below": 38}),
        ([250, 12, 101], {"positive_above": 100}),
        ([True, False, True], {"positive_above": 100}),
    ]:
        assert poolsift.decode(BINARY, outcomes, 1, **options).defectives == [4]


@pytest.mark.filterwarnings("ignore::poolsift.ReadingWarning")
def test_files():
    Path("101").write_text("011\n")
    Path("1st").write_text("011\n")
    Path("run.csv").write_text("pool,a,b\n2,24.5,0\n0,Undetermined,20\n1,31.0,0\n")
    Path("positive.txt").write_text("2\n3\n")
    np.save("run.npy", [0, 1, 1])
    for outcomes, options in [
        (Path("101"), {}),
        ("1st", {}),
        ("run.npy", {}),
        ("run.csv", {"positive_below": 38, "name_column": "pool", "result_column": 2}),
        ("positive.txt", {"positive_list": True, "one_based": True}),
    ]:
        verdict = poolsift.decode(BINARY, outcomes, 1, **options)
        assert (verdict.defectives, verdict.sample) == ([5], str(outcomes))
    assert poolsift.decode(BINARY, "101", 1).defectives == [4], "this is no path"

    both = {"positive_below": 38, "result_column": ["a", "b"]}
    batch = poolsift.decode_batch(BINARY, "run.csv", 1, **both)
    assert [(v.sample, v.defectives) for v in batch] == [("run.csv:a", [5]), ("run.csv:b", [0])]
    with pytest.raises(ValueError, match="found 2; use decode_batch"):
        poolsift.decode(BINARY, "run.csv", **both)


@pytest.mark.parametrize(
    ("outcomes", "options", "exception", "message"),
    [
        ("10", {}, ValueError, "expected 3 outcomes, one for each test, found 2"),
        ([], {}, ValueError, "found 0"),
        ("", {}, ValueError, "found 0"),
        ("1x1", {}, ValueError, 'character 2: expected 0, 1 or \\?, found "x"'),
        ([1, 2, 1], {}, ValueError, "test 1: .* need a threshold"),
        ([1, 1j, 1], {}, TypeError, "found complex"),
        ([1, "maybe", 1], {}, ValueError, "test 1: expected"),
        (np.ones((2, 3)), {}, ValueError, "use decode_batch"),
        ({0, 2}, {}, TypeError, "found set"),
        (None, {}, TypeError, "found NoneType"),
        ([0, 1, 1], {"positive_list": True}, TypeError, "not a file"),
        ("101", {"positive_below": 1, "positive_above": 2}, ValueError, "exclude each other"),
        ("101", {"positive_below": "x"}, TypeError, "argument 'positive_below'"),
        ("101", {"error": 1}, TypeError, "unexpected keyword argument 'error'"),
        ("run.txt", {"one_based": True}, ValueError, "always count from 0"),
        ("101", {"d": -1}, ValueError, "expected d to be 0 or more"),
        ("101", {"d": 1.5}, ValueError, "whole number"),
        ("101", {"errors": 256}, ValueError, "past the limit"),
        ("101", {"algorithm": "best"}, ValueError, "choose from exact"),
        ("101", {"time_limit": math.nan}, ValueError, "time limit"),
        ("101", {"threads": 0}, ValueError, "expected threads to be 1 or more"),
    ],
)
def test_what_is_refused(outcomes, options, exception, message):
    for matrix in (BINARY, BINARY.astype(bool)):
        with pytest.raises(exception, match=message):
            poolsift.decode(matrix, outcomes, **options)


def test_d_comes_from_the_matrix_unless_it_is_given(matrix):
    outcomes = poolsift.encode(matrix, [1, 2, 3, 4])
    assert poolsift.decode(matrix, outcomes).status == "too-many"
    assert poolsift.decode(matrix, outcomes, 4).defectives == [1, 2, 3, 4]
    assert poolsift.decode(matrix, outcomes, math.inf, time_limit=None).defectives == [1, 2, 3, 4]


def test_the_time_limit():
    with pytest.warns(RuntimeWarning, match="above delta"):
        hard = poolsift.generate(100_000, 30, tests=330)
    outcomes = poolsift.encode(hard, range(0, 3000, 100))
    assert poolsift.decode(hard, outcomes, time_limit=0.05).status == "undecided"


def test_a_batch_equals_its_samples(matrix):
    random = np.random.default_rng(2)
    planted = [sorted(random.choice(2000, 3, replace=False).tolist()) for _ in range(1100)]
    table = np.array([poolsift.encode(matrix, items) for items in planted])
    singly = [poolsift.decode(matrix, row) for row in table]
    assert [verdict.defectives for verdict in singly] == planted
    np.savetxt("runs.txt", table, "%d", delimiter="")
    for samples in [
        table,
        np.asfortranarray(table, float),
        scipy.sparse.csr_array(table),
        table.tolist(),
        (row for row in table),
        np.array(Path("runs.txt").read_text().split()),
        "runs.txt",
    ]:
        assert poolsift.decode_batch(matrix, samples) == singly
    assert poolsift.decode_batch(np.asarray(matrix), table, 3, threads=1) == singly
    assert poolsift.decode_batch(matrix, []) == poolsift.decode_batch(matrix, table[:0]) == []


def test_an_unreadable_sample_is_reported_in_its_place():
    Path("runs.txt").write_text("100\n010\n")
    samples = ["absent.txt", "001", "runs.txt", "0011", [0, 7, 1], [1, 1, 0], [0, [1], 1]]
    with pytest.warns(poolsift.ReadingWarning, match="4 of 8 samples are unreadable"):
        batch = poolsift.decode_batch(BINARY, samples, 1)
    assert [(verdict.sample, verdict.defectives) for verdict in batch] == [
        ("absent.txt", None),
        ("1", [3]),
        ("runs.txt:1", [0]),
        ("runs.txt:2", [1]),
        ("3", None),
        ("4", None),
        ("5", [2]),
        ("6", None),
    ]
    failed = [verdict for verdict in batch if verdict.status == "unreadable"]
    causes = ["absent.txt", "found 4", "found 7", "sequence"]
    for verdict, cause in zip(failed, causes, strict=True):
        assert cause in verdict.error


@pytest.mark.parametrize(
    ("samples", "exception", "message"),
    [
        ([1, 0, 1], TypeError, "expected a sample"),
        (np.ones(3), TypeError, "expected a sample"),
        (np.ones((3, 5)), ValueError, r"table\.T"),
        ({"a": "101"}, TypeError, "found dict"),
    ],
)
def test_what_is_no_batch(samples, exception, message):
    with pytest.raises(exception, match=message):
        poolsift.decode_batch(BINARY, samples)
