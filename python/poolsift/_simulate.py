"""Measuring success rates on random trials."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from . import _native
from ._arguments import Count, Rate, count, error_count, rate, thread_count, warn
from ._method import Algorithm
from ._plan import Design


class SearchTimes(TypedDict):
    """The mean and the 99th percentile of the search time, in seconds."""

    mean: float
    p99: float


@dataclass(frozen=True, kw_only=True)
class Point:
    """The trials of one design, algorithm, d and number of tests: a line of `simulate --json`.

    Attributes:
        design, algorithm, d, tests: The parameters. `d` is None if there is only a prevalence.
        trials: The number of trials run. It is lower than requested if they were clearly failing.
        recovered: Trials whose answer was the true set.
        tied: Trials in which several sets tied for first.
        wrong: Trials whose answer was another set, or that no set fits.
        undecided: Trials that reached the time limit or the limit on survivors without an answer.
        rate, interval: The share recovered, and Wilson's 95% interval for it.
        defectives: The defectives of a trial, on average.
        false_negatives: How many of them the answer lacks, on average; without an answer, all.
        false_positives: How many other items the answer contains, on average.
        retest: How many items the verdict leaves to retest, on average.
        unconverged: Trials in which "posterior" did not converge.
        seconds: The time of a search, if `times` was set.
    """

    design: Design
    algorithm: Algorithm
    d: int | None
    tests: int
    trials: int
    recovered: int
    tied: int
    wrong: int
    undecided: int
    rate: float
    interval: tuple[float, float]
    defectives: float
    false_negatives: float
    false_positives: float
    retest: float
    unconverged: int
    seconds: SearchTimes | None = None


def _several(name: str, values: object) -> list[Any]:
    if values is None:
        return []
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    if several := list(values):
        return several
    raise ValueError(f"expected one or more values of {name}, found none")


def _priors(n: int, priors: Mapping[int, Rate] | Iterable[Rate] | None) -> list[tuple[int, float]]:
    if priors is None:
        return []
    if isinstance(priors, str):
        raise TypeError("expected priors as a sequence or a dict; simulate reads no file")
    # A pandas Series has labels too, and they take precedence over its order.
    if hasattr(priors, "items"):
        pairs = list(priors.items())
    elif len(pairs := list(enumerate(priors))) != n:
        raise ValueError(f"expected {n} priors, one for each item, found {len(pairs)}")
    return [(count("an item of priors", item), rate("a prior", prior)) for item, prior in pairs]


def simulate(
    n: Count,
    d: Count | Iterable[Count] | None = None,
    *,
    tests: Count | Iterable[Count] | None = None,
    design: Design | Literal["best"] | Iterable[Design | Literal["best"]] | None = None,
    algorithm: Algorithm | Iterable[Algorithm] | None = None,
    trials: Count = 1000,
    seed: int = 0,
    delta: Rate = 0.01,
    errors: int = 0,
    density: float | None = None,
    max_pool_size: Count | None = None,
    max_pools_per_item: Count | None = None,
    sensitivity: Rate | None = None,
    specificity: Rate | None = None,
    prevalence: Rate | None = None,
    priors: Mapping[int, Rate] | Iterable[Rate] | None = None,
    time_limit: float | None = 1.0,
    times: bool = False,
    real_matrices: bool = False,
    threads: int | None = None,
) -> list[Point]:
    """Plants defectives among `n` items, decodes, and counts how often they are found.

    `d`, `tests`, `design` and `algorithm` each take one value or several. The points are ordered by
    design, then by d, tests and algorithm.

    >>> import poolsift
    >>> points = poolsift.simulate(10_000, 3, tests=[45, 80], trials=200)
    >>> [(point.tests, point.rate > 0.98) for point in points]
    [(45, False), (80, True)]

    Args:
        d: The number of defectives in each trial, which is also the decoder's maximum.
        tests: By default, a range around the planned number; for a built design, only that.
        design: By default "constant-weight"; "tree" above 2**48 items; "bernoulli" with `density`;
            "best" with a limit on pools or a delta of 0.
        algorithm: By default "exact", or with rates, a prevalence or priors, "posterior".
        trials: The number of trials at each point.
        seed: The same seed gives the same points, unless a search reaches the time limit.
        delta: The probability of failure that the plan allows.
        errors: The number of wrong tests in each trial, which the decoder also allows for. With
            error rates, it only sets what the decoder allows for.
        density: The share of entries that are 1, in place of the design's own.
        max_pool_size: The maximum number of items in one test.
        max_pools_per_item: The maximum number of tests that contain one item.
        sensitivity: The probability that a test with a defective reads positive.
        specificity: The probability that a test without a defective reads negative.
        prevalence: Make each item defective with this probability, instead of planting exactly `d`.
        priors: That probability for each item, or a mapping from item numbers to probabilities.
        time_limit: Seconds for each search; None for no limit.
        times: Fill in `Point.seconds`.
        real_matrices: Decode a real matrix even where drawing only its survivors would be enough.
        threads: The number of threads; by default one per core.
    """
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"expected time_limit to be 0 or more seconds, found {time_limit}")
    items = count("n", n, most=2**64)
    points, notes = _native.simulate(
        items,
        [count("d", each) for each in _several("d", d)],
        _several("design", design),
        _several("algorithm", algorithm),
        [count("tests", each) for each in _several("tests", tests)],
        count("trials", trials),
        count("seed", seed),
        rate("delta", delta),
        error_count(errors),
        density,
        None if max_pool_size is None else count("max_pool_size", max_pool_size),
        None if max_pools_per_item is None else count("max_pools_per_item", max_pools_per_item),
        None if sensitivity is None else rate("sensitivity", sensitivity),
        None if specificity is None else rate("specificity", specificity),
        None if prevalence is None else rate("prevalence", prevalence),
        _priors(items, priors),
        math.inf if time_limit is None else time_limit,
        times,
        real_matrices,
        thread_count(threads),
    )
    warn(notes, RuntimeWarning)
    for point in points:
        point["interval"] = tuple(point["interval"])
    return [Point(**point) for point in points]
