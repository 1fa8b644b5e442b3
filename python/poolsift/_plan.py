"""Sizing a design, and making its matrix."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from . import _native
from ._arguments import Count, FilePath, Rate, count, error_count, rate, thread_count, warn
from ._matrix import Matrix, is_regular, read, wrap

if TYPE_CHECKING:
    from typing_extensions import Unpack

Design: TypeAlias = Literal[
    "constant-weight",
    "bernoulli",
    "semi-disjunct",
    "disjunct",
    "separable",
    "rrsd",
    "tree",
    "binary",
    "reed-solomon",
    "balanced",
]
Basis: TypeAlias = Literal["union-bound", "estimate", "construction", "exhaustion", "simulation"]
Names: TypeAlias = FilePath | Iterable[str]


class LabOptions(TypedDict, total=False):
    """The options of `plan` that imply `design="best"`."""

    prevalence: Rate | None
    sensitivity: Rate | None
    specificity: Rate | None
    max_pool_size: Count | None
    max_pools_per_item: Count | None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A design at its size: the fields of `poolsift plan --json`.

    Attributes:
        design, items, d, delta, errors: The requested values. For a prevalence, d is a number of
            defectives that few samples exceed.
        tests: m, the number of tests.
        counting_bound: A lower bound on the number of tests of any design.
        failure_bound: An upper bound on the probability of a tie or a wrong answer.
        proven: False if `failure_bound` comes from a simulation or is only an estimate.
        expected_survivors: How many items elimination leaves on average.
        bytes: The size of the stored .gtm file.
        coefficient: For the designs of Bshouty et al., the coefficient of ln n in `tests`.
        tests_for_search: How many of the tests are there only to make the search quick.
        slow_search: Whether the search is expected to be slow.
        searchable: False if the survivors' columns exceed the capacity of the search.
        individual_tests: The number of tests needed to test each item individually.
        density: The share of the entries that are 1.
        tests_per_item: The number of tests that contain each item, if it is the same for all.
        prevalence, sensitivity, specificity, max_pool_size, max_pools_per_item: As requested.
        basis: How `failure_bound` was obtained.
        trials, failures: How many sets of defectives were decoded to find it, and how many failed.
        largest_pool, most_pools_per_item: The most items in a test, and the most tests of an item.
            If they depend on the seed, 99% of seeds stay within them.
        blocks, head, tail, bend: The shape of a "tree"; "constant-weight" has blocks too.
        advice: What the figures do not show, such as which limit to relax.
        runners_up: For "best", the other designs that satisfy the limits, best first.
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
    prevalence: float | None = None
    sensitivity: float | None = None
    specificity: float | None = None
    max_pool_size: int | None = None
    max_pools_per_item: int | None = None
    basis: Basis = "union-bound"
    trials: int | None = None
    failures: int | None = None
    largest_pool: int | None = None
    most_pools_per_item: int | None = None
    blocks: int | None = None
    head: int | None = None
    tail: int | None = None
    bend: int | None = None
    advice: list[str] = field(default_factory=list, hash=False)
    runners_up: list[Plan] = field(default_factory=list, hash=False, repr=False)


def _names(names: Names | None) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str | os.PathLike):
        listed, notes = _native.read_names(names)
        warn(notes)
        return listed
    if isinstance(names, set | frozenset) or hasattr(names, "columns"):
        kind = type(names).__name__
        raise TypeError(f"expected one list of names in the order of their wells, found a {kind}")
    listed = list(names)
    for at, name in enumerate(listed):
        if not isinstance(name, str):
            raise TypeError(f"expected each name to be a str, found {name!r} at index {at}")
    return listed


def _size(
    n: Count | None,
    d: Count | None,
    names: list[str] | None,
    design: str | None,
    threads: int | None,
    options: LabOptions,
    *,
    delta: Rate,
    errors: Count,
    tests: Count | None,
) -> _native.Plan:
    for unknown in options.keys() - LabOptions.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument '{unknown}'")
    if names is not None:
        n, design = len(names) if n is None else n, design or "best"
        if n != len(names):
            raise ValueError(f"n is {n}, but there are {len(names)} names; leave out n")
    if n is None:
        raise TypeError("expected n or names, found neither")
    if (d is None) == (options.get("prevalence") is None):
        raise TypeError("expected either d or prevalence, and not both")
    goal: dict[str, object] = {
        "n": count("n", n, most=2**64),
        "d": 0 if d is None else count("d", d),
        "delta": rate("delta", delta),
        "errors": error_count(errors),
    }
    given: dict[str, Any] = {"tests": tests, **options}
    for name in ("tests", *LabOptions.__optional_keys__):
        check = count if name == "tests" or name.startswith("max_") else rate
        goal[name] = None if given.get(name) is None else check(name, given[name])
    return _native.Plan(goal, design, thread_count(threads))


def plan(
    n: Count | None = None,
    d: Count | None = None,
    *,
    delta: Rate = 0.01,
    design: Design | Literal["best"] | None = None,
    errors: int = 0,
    tests: Count | None = None,
    names: Names | None = None,
    threads: int | None = None,
    **options: Unpack[LabOptions],
) -> Plan:
    """Computes how many tests are needed to find at most `d` defectives among `n` items.

    Args:
        n: The number of items, up to 2**64. It may be written 1e6.
        d: The maximum number of defectives.
        delta: The allowed probability of failure, which may be 0.
        design: The rule that makes the matrix, or "best" for the one with the fewest tests. The
            default is "best" with `names`, any of `options` or a delta of 0; else
            "constant-weight", or "tree" past 2**48 items.
        errors: How many tests of a sample may be wrong.
        tests: Show what this many tests achieve, instead of finding the fewest.
        names: In place of `n`, the items' names, or a file that lists them.
        threads: The number of threads; by default one per core. It does not affect the plan.
        **options: `prevalence`, in place of `d`, is each item's probability of being defective.
            `sensitivity` and `specificity` describe the assay, and may be written "95%".
            `max_pool_size` limits the items per test, and `max_pools_per_item` the tests per item.
    """
    sized = _size(
        n, d, _names(names), design, threads, options, delta=delta, errors=errors, tests=tests
    )
    return _from_fields(sized.fields())


def _from_fields(fields: dict[str, Any]) -> Plan:
    fields["runners_up"] = list(map(_from_fields, fields.get("runners_up", [])))
    return Plan(**fields)


def generate(
    n: Count | None = None,
    d: Count | None = None,
    path: FilePath | None = None,
    *,
    delta: Rate = 0.01,
    design: Design | Literal["best"] | None = None,
    errors: int = 0,
    tests: Count | None = None,
    names: Names | None = None,
    plate: Literal[96, 384] | None = None,
    axis: Sequence[str | Iterable[str]] = (),
    plate_grid: FilePath | None = None,
    wells: Literal[96, 384] = 96,
    seed: int = 0,
    seed_only: bool = False,
    force: bool = False,
    threads: int | None = None,
    **options: Unpack[LabOptions],
) -> Matrix:
    """Generates the matrix that `plan` describes for the same arguments, or a grid.

    Args:
        path: Where to save it, as by `Matrix.save`; a .gtm file is then mapped and returned.
            Without a path, a drawn design is seed-only: it takes no memory, but decodes more
            slowly.
        plate: Name the tests after the wells of plates of this size. The default is 96 with `names`
            or a built design.
        axis: In place of a plan, the axes of a grid. Each is a range such as "A:H" or "PR01:PR08",
            or a list of pools. An item is in one pool of each axis.
        plate_grid: A file with a table of plate names, whose row and column headings are pools.
        wells: The wells on each plate of `plate_grid`.
        seed: The same arguments and seed give the same matrix.
        seed_only: Write only the header of the .gtm file.
        force: Replace a file that exists.
    """
    if axis or plate_grid is not None:
        if isinstance(axis, str) or any((n, design, errors, tests, names, plate, seed, options)):
            raise TypeError("expected a grid to have a list of axes, and no arguments of a plan")
        axes = [it if isinstance(it, str) else list(map(str, it)) for it in axis]
        plates = None if plate_grid is None else (plate_grid, wells)
        native, notes = _native.Matrix.grid(plates, axes, None if d is None else count("d", d))
        warn(notes)
    else:
        listed = _names(names)
        sized = _size(
            n, d, listed, design, threads, options, delta=delta, errors=errors, tests=tests
        )
        figures = sized.fields()
        if figures["failure_bound"] > figures["delta"] or not figures["searchable"]:
            warn(["; ".join(figures["advice"])], RuntimeWarning)
        native = sized.matrix(count("seed", seed), listed, None if plate is None else str(plate))
    if seed_only and (slow := native.slow_scan_warning()):
        warn([slow], RuntimeWarning)
    matrix = wrap(native)
    if path is None:
        return matrix
    matrix.save(path, seed_only=seed_only, force=force, threads=threads)
    # Other formats do not store d and the design, so only a .gtm file is read back.
    return read(path, {}) if Path(path).suffix.lower() == ".gtm" and is_regular(path) else matrix
