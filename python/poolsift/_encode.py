"""Computing outcomes from defectives."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Count, Rate, count, rate, warn
from ._cells import MISSING
from ._folders import without_folders
from ._items import Items, Priors, numbers_of, priors_of
from ._matrix import MatrixLike, open
from ._samples import Reading, SamplesLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Noise(TypedDict, total=False):
    """The options that make test results wrong."""

    flip: Iterable[Count] | None
    errors: Count | None
    sensitivity: Rate | None
    specificity: Rate | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Planted:
    """Samples whose defectives are known.

    Attributes:
        items: Each sample's true defectives, ascending.
        outcomes: A row for each sample, True where a test reads positive.
        wrong_tests: Each sample's tests whose results are wrong.
        seed: The seed that reproduces these samples, also on the command line.
    """

    items: list[list[int]]
    outcomes: NDArray[np.bool_]
    wrong_tests: list[list[int]]
    seed: int


def encode(
    matrix: MatrixLike, items: Items, *, seed: int | None = None, **noise: Unpack[Noise]
) -> NDArray[np.bool_]:
    """Returns the outcomes for these defectives: True for each test that contains one of them.

    `items` are numbers from 0 or names, or the path of a file with one per line. For a mask over
    the items, pass `numpy.flatnonzero(mask)`. The other arguments add errors, as in `plant`.
    """
    opened = open(matrix)
    planted = plant(opened, items=items, seed=seed, **noise)
    if opened.d is not None and (found := len(planted.items[0])) > opened.d:
        problem = f"{found} items are more than the matrix's d = {opened.d}"
        warn([f"{problem}, so decode may answer too-many"], RuntimeWarning)
    outcomes: NDArray[np.bool_] = planted.outcomes[0]
    return outcomes


def encode_counts(
    matrix: MatrixLike,
    sets: Iterable[Items],
    *,
    reads: float = 45.0,
    abundance_spread: float = 1.0,
    depth_spread: float = 0.8,
    noise: float = 0.45,
    stray_share: Rate = 0.001,
    seed: int | None = None,
) -> NDArray[np.uint32]:
    """Draws a random table of read counts, with a row for each of `sets`, to try out a design.

    Args:
        sets: The items of each sample.
        reads: The median of an item's reads in a pool of typical depth.
        abundance_spread, depth_spread, noise: The standard deviations of the logarithms of an
            item's abundance, of a pool's depth, and of an item's share in one pool.
        stray_share: The stray reads in each pool, as a share of the sample's abundance.
        seed: The seed of the draws; by default a fresh one.
    """
    opened = open(matrix)
    model = reads, abundance_spread, depth_spread, noise, rate("stray_share", stray_share)
    seed = _native.fresh_seed() if seed is None else count("seed", seed)
    numbers = [numbers_of(items, opened) for items in sets]
    return _native.encode_counts(opened._native, numbers, model, seed).reshape(-1, opened.tests)


def merge(matrix: MatrixLike, sketches: SamplesLike) -> NDArray[Any]:
    """Returns the union of `sketches`, which are samples in any form that `decode_batch` accepts.

    A test is positive if it is positive in any sketch. Missing results are masked in the array.
    """
    _, rows = Reading({}, None).batch(matrix, without_folders(sketches, [matrix]))
    for error in rows.failures.values():
        raise error
    is_positive = np.asarray((rows.codes == 1).any(axis=0))
    is_missing = (rows.codes == MISSING).any(axis=0) & ~is_positive
    return np.ma.array(is_positive, mask=is_missing) if is_missing.any() else is_positive


def plant(
    matrix: MatrixLike,
    samples: Count = 1,
    *,
    items: Items | None = None,
    random: Count | None = None,
    prevalence: Rate | None = None,
    priors: Priors | None = None,
    seed: int | None = None,
    **noise: Unpack[Noise],
) -> Planted:
    """Makes samples from given or random defectives, as `poolsift encode` does.

    Args:
        samples: The number of samples to make.
        items: The defectives of every sample, as for `encode`.
        random: Instead of `items`, the number of defectives to draw for each sample.
        prevalence: Instead of `items`, the probability that an item is defective, such as "1%".
        priors: That probability for some or all items, as for `decode`.
        seed: The seed of the draws; by default a fresh one.
        **noise: `flip`, the tests whose results to invert; or `errors`, the number of random tests
            to invert; or `sensitivity` and `specificity`, which make tests wrong independently.
    """
    by_probability = prevalence is not None or priors is not None
    if (items is not None) + (random is not None) + by_probability != 1:
        raise TypeError("expected exactly one of items, random, and prevalence or priors")
    opened = open(matrix)
    defectives: int | list[int] | tuple[float | None, list[tuple[int, float]]]
    if items is not None:
        defectives = numbers_of(items, opened)
    elif random is not None:
        defectives = count("random", random)
    else:
        usual = None if prevalence is None else rate("prevalence", prevalence)
        defectives = usual, [] if priors is None else priors_of(priors, opened)
    seed = _native.fresh_seed() if seed is None else count("seed", seed)
    sets, results, wrong_tests = _native.plant(
        opened._native, count("samples", samples), defectives, _noise(**noise), seed
    )
    outcomes = np.frombuffer(results, np.uint8).reshape(-1, opened.tests).astype(bool)
    return Planted(items=sets, outcomes=outcomes, wrong_tests=wrong_tests, seed=seed)


def _noise(
    flip: Iterable[Count] | None = None,
    errors: Count | None = None,
    sensitivity: Rate | None = None,
    specificity: Rate | None = None,
) -> int | list[int] | tuple[float, float]:
    by_rates = sensitivity is not None or specificity is not None
    if (flip is not None) + (errors is not None) + by_rates > 1:
        raise TypeError("expected at most one of flip, errors, and sensitivity or specificity")
    if flip is not None:
        return [count("a test", test) for test in flip]
    if by_rates:
        return (
            1.0 if sensitivity is None else rate("sensitivity", sensitivity),
            1.0 if specificity is None else rate("specificity", specificity),
        )
    return 0 if errors is None else count("errors", errors)
