"""Sizing a design, and making its matrix."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from . import _native
from ._arguments import Count, FilePath, count, error_count
from ._matrix import Matrix, is_regular, read, wrap

Design: TypeAlias = Literal[
    "constant-weight", "bernoulli", "semi-disjunct", "disjunct", "separable", "rrsd"
]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A design at its size: the fields of `poolsift plan --json`.

    Attributes:
        design, items, d, delta, errors: What was asked for.
        tests: m, the number of tests.
        counting_bound: The fewest tests with which any design could do.
        failure_bound: The most that the chance of a tie or a wrong answer can be, over seeds.
        proven: False if `failure_bound` and `expected_survivors` are only estimates.
        expected_survivors: How many items elimination leaves on average.
        bytes: The size of the stored .gtm file.
        coefficient: For the designs of Bshouty et al., the coefficient of ln n in `tests`.
        tests_for_search: How many of the tests are there only to make the search quick.
        slow_search: Whether the search is expected to be slow.
        searchable: False if the survivors' columns are more than the search holds.
        individual_tests: The tests that it takes to test each item alone.
        density: The share of the entries that are 1.
        tests_per_item: For "constant-weight", the number of tests that each item joins.
    """

    design: Design
    items: int
    d: int
    delta: float
    errors: int
    tests: int
    counting_bound: int
    failure_bound: float
    proven: bool
    expected_survivors: float
    bytes: int
    coefficient: float | None
    tests_for_search: int
    slow_search: bool
    searchable: bool
    individual_tests: int
    density: float
    tests_per_item: int | None


def _size(
    n: Count, d: Count, delta: float, design: str, errors: Count, tests: Count | None
) -> _native.Plan:
    fixed = None if tests is None else count("tests", tests)
    return _native.Plan(count("n", n), count("d", d), delta, design, error_count(errors), fixed)


def plan(
    n: Count,
    d: Count,
    *,
    delta: float = 0.01,
    design: Design = "constant-weight",
    errors: int = 0,
    tests: Count | None = None,
) -> Plan:
    """Works out how many tests find at most `d` defectives among `n` items.

    Args:
        n: The number of items. It may be written 1e6.
        d: The most defectives to allow for.
        delta: The chance of failure to allow.
        design: The rule that makes the matrix. The default needs the fewest tests.
        errors: How many tests of a sample may be wrong.
        tests: Show what this many tests achieve, instead of finding the fewest.
    """
    return Plan(**json.loads(_size(n, d, delta, design, errors, tests).json()))


def generate(
    n: Count,
    d: Count,
    path: FilePath | None = None,
    *,
    delta: float = 0.01,
    design: Design = "constant-weight",
    errors: int = 0,
    tests: Count | None = None,
    seed: int = 0,
    seed_only: bool = False,
    force: bool = False,
    threads: int | None = None,
) -> Matrix:
    """Makes the matrix that `plan` sizes from the same arguments.

    Args:
        path: Where to save it, as by `Matrix.save`; a .gtm file is then mapped and returned.
            Without a path the matrix is seed-only: it takes no memory, but decodes more slowly.
        seed: The same arguments and seed give the same matrix; with `tests`, in every release.
        seed_only: Write only the header of the .gtm file.
        force: Replace a file that exists.
        threads: How many threads write; by default one a core.
    """
    matrix = wrap(_size(n, d, delta, design, errors, tests).matrix(count("seed", seed)))
    if path is None:
        return matrix
    matrix.save(path, seed_only=seed_only, force=force, threads=threads)
    # Read back from another format, it would have lost its d and its design.
    return read(path, {}) if Path(path).suffix.lower() == ".gtm" and is_regular(path) else matrix
