"""`poolsift.simulate`."""

import numpy as np
import pytest

import poolsift


def test_a_sweep_comes_in_order_and_gains_from_tests():
    designs = ["constant-weight", "bernoulli"]
    points = poolsift.simulate(
        1e3, range(2, 4), tests=np.array([70, 25]), design=designs, trials=50
    )
    places = [(point.design, point.d, point.tests) for point in points]
    assert places == [(design, d, m) for design in designs for d in (2, 3) for m in (25, 70)]
    for few, many in zip(points[::2], points[1::2], strict=True):
        assert few.interval[0] <= few.rate < 0.95 < many.rate
        assert few.seconds is None


def test_noisy_trials_take_rates_and_priors():
    (point,) = poolsift.simulate(
        60,
        tests=40,
        design="constant-weight",
        sensitivity=0.95,
        priors=[0.5] * 4 + [0] * 56,
        trials=200,
        times=True,
    )
    assert (point.algorithm, point.d) == ("posterior", None)
    assert point.defectives == pytest.approx(2, abs=0.3)
    assert point.rate > 0.95
    assert point.seconds["mean"] > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give d or a prevalence"),
        ({"d": 2, "tests": []}, "one or more values of tests"),
        ({"d": 2, "algorithm": "magic"}, "scomp"),
        ({"priors": [0.1]}, "expected 100 priors"),
        ({"d": 2, "sensitivity": 95}, "sensitivity"),
        ({"d": 2, "time_limit": -1}, "time_limit"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        poolsift.simulate(100, **options)
