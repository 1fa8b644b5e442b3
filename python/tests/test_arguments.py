"""Names, priors, keys of 64 bits, and resuming."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import poolsift


@pytest.fixture
def named():
    Path("m.csv").write_text("pool,Ann,Bob,Cy\nP,1,0,0\nQ,0,1,0\nR,0,0,1\nS,1,1,0\n")
    with pytest.warns(poolsift.ReadingWarning):
        return poolsift.open("m.csv")


def test_items_and_priors_go_by_name(named):
    outcomes = poolsift.encode(named, ["Cy"])
    assert outcomes.tolist() == [False, False, True, False]
    for priors in [{"Cy": "20%"}, {2: 0.2}, np.array([0.01, 0.01, 0.2])]:
        verdict = poolsift.decode(named, outcomes, specificity=0.9, prevalence=0.01, priors=priors)
        assert verdict.probabilities == {2: pytest.approx(0.2 / (0.2 + 0.8 * 0.1))}
    assert verdict.read == {"positive": 1, "negative": 3, "missing": 0}
    assert poolsift.score([verdict], [["Cy"]], named).exact == 1


def test_rows_and_columns_are_looked_up(named):
    assert named.tests_of("Bob") == named.tests_of(1) == [1, 3]
    assert named.items_in("S").tolist() == named.items_in(3).tolist() == [0, 1]
    sketch = poolsift.encode(named, [2])
    named.insert(sketch, "Ann")
    assert sketch.tolist() == [True, False, True, True]


@pytest.mark.parametrize(
    ("call", "exception", "words"),
    [
        (lambda m: poolsift.encode(m, ["Eve"]), ValueError, "no item called 'Eve'"),
        (lambda m: poolsift.encode(m, [1], errors=1, flip=[0]), TypeError, "at most one of"),
        (lambda m: poolsift.plant(m, 5), TypeError, "exactly one of"),
        (lambda m: poolsift.decode(m, "0010", sensitivity="95"), ValueError, "sensitivity: .*95%"),
        (lambda m: poolsift.decode(m, "0010", sensitivity=95), ValueError, "at most 1, found 95"),
        (lambda m: poolsift.decode(m, "0010", priors=[0.1]), ValueError, "each of the 3 items"),
        (lambda m: poolsift.decode(m, "0010", prevalence=0.1, errors=1), ValueError, "either"),
        (lambda m: poolsift.score([], [[1]]), ValueError, "0 samples, found 1"),
    ],
)
def test_bad_arguments_are_refused(named, call, exception, words):
    with pytest.raises(exception, match=words):
        call(named)


def test_keys_of_64_bits_stay_whole(command):
    command("generate -n 2^64 -d 3 --delta 1e-4 --seed-only -o m.gtm")
    tree = pickle.loads(pickle.dumps(poolsift.open("m.gtm")))
    assert tree.items == poolsift.info(tree).items == 2**64
    keys = np.array([0, 2**53 + 1, 2**64 - 1], np.uint64)
    assert poolsift.decode(tree, poolsift.encode(tree, keys)).defectives == keys.tolist()
    planted = poolsift.plant(tree, 3, random=3, seed=1)
    truth = np.array(planted.items, np.uint64)
    assert poolsift.score(poolsift.decode_batch(tree, planted.outcomes), truth).exact == 3


def test_a_batch_resumes(matrix):
    samples = poolsift.plant(matrix, 30, random=3, seed=1).outcomes
    first = poolsift.decode_batch(matrix, samples, resume="out")
    text = Path("out").read_text()
    Path("out").write_text(text[: len(text) // 2])
    again = poolsift.decode_batch(matrix, samples, resume="out")
    assert again == first == poolsift.decode_batch(matrix, samples)
    assert [it.seconds for it in again[:10]] == [it.seconds for it in first[:10]]
    assert Path("out").read_text().count("\n") == 30
    with pytest.raises(ValueError, match="errors differs"):
        poolsift.decode_batch(matrix, samples, errors=1, resume="out")
    with pytest.raises(ValueError, match="the input differs"):
        poolsift.decode_batch(matrix, samples[::-1], resume="out")


@pytest.mark.filterwarnings("error")
def test_a_long_scan_warns():
    huge = poolsift.generate(1e14, 2)
    with pytest.raises(RuntimeWarning, match="tree"):
        poolsift.decode(huge, poolsift.encode(huge, [1]), threads=1)


def test_a_verdict_pickled_with_fewer_fields_gains_the_rest(matrix):
    verdict = poolsift.decode(matrix, poolsift.encode(matrix, [1]))
    old = pickle.loads(pickle.dumps(verdict))
    del vars(old)["probabilities"], vars(old)["retest"]
    assert pickle.loads(pickle.dumps(old)) == verdict
