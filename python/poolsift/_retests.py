"""The results of a second round, given as a file, a DataFrame, a dict or rows."""

from __future__ import annotations

import os
from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from . import _native
from ._arguments import FilePath, warn
from ._arrays import is_frame
from ._cells import MISSING, Codes, read_words
from ._items import numbers_of
from ._matrix import Matrix
from ._samples import Rows

#: For one sample, {item: result} or rows of an item and a result. For a batch, {sample: {item:
#: result}} or rows of a sample, an item and a result. Or a DataFrame or a file with those columns,
#: or a list of such files.
Retests: TypeAlias = FilePath | list[FilePath] | Mapping[Any, Any] | Iterable[Sequence[Any]]
#: The row of the sample, the item, and whether it was positive.
Retest: TypeAlias = tuple[int, int, bool]


def retests_of(
    retests: Retests | None, reader: _native.Reader, matrix: Matrix, samples: Sequence[Any]
) -> list[Retest]:
    """Returns the retests of a batch whose samples have these names, sorted by row."""
    if retests is None:
        return []
    found: list[tuple[Any, int, bool, str]] = []
    files: Any = retests if isinstance(retests, list) else [retests]
    if all(isinstance(file, str | os.PathLike) for file in files):
        for file in files:
            more, notes = reader.retests(file, matrix._native)
            found += more
            warn(notes)
    else:
        rows = list(_rows(retests))
        words = [row[1] for row in rows]
        # pandas reads names such as 17 or 003 as numbers. As in a file, they are still names.
        if is_frame(retests):
            names = {int(it): it for it in matrix.item_names or [] if it.isdecimal()}
            if all(word in names for word in words):
                words = [names[word] for word in words]
        items = numbers_of(words, matrix)
        # Words, 0 and 1 need no threshold. Measurements use the threshold of the first round.
        cells = [None if row[2] != row[2] else row[2] for row in rows]
        try:
            results = read_words(_native.Reader({}), cells)
        except ValueError:
            results = read_words(reader, cells)
        found = [
            (row[0], item, result == 1, "retests")
            for row, item, result in zip(rows, items, results.tolist(), strict=True)
            if result != MISSING
        ]
    places = _places(samples, {str(it[0]) for it in found})
    listed = []
    for sample, item, is_positive, place in found:
        matches = range(len(samples)) if sample is None else places.get(str(sample), [])
        if len(matches) != 1:
            problem = f"{len(matches)} samples are called {sample!r}"
            if sample is None or not matches:
                problem = "it names no sample" if sample is None else f"no sample is {sample!r}"
            raise ValueError(f"{place}: {problem}; use the names in the field `sample`")
        listed.append((matches[0], item, is_positive))
    return sorted(listed, key=lambda retest: retest[0])


def with_retests(rows: Rows, retests: list[Retest]) -> tuple[list[str], Codes, list[Retest]]:
    """Returns the names, results and retests of the readable samples, for the extension."""
    skipped = sorted(rows.failures)
    kept = [
        (row - bisect(skipped, row), item, is_positive)
        for row, item, is_positive in retests
        if row not in rows.failures
    ]
    return *rows.readable, kept


def _rows(retests: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Yields the sample (or None), the item and the result of each retest."""
    if is_frame(retests):
        if not {"item", "result"} <= set(retests.columns):
            raise ValueError("expected retests to have the columns item, result and perhaps sample")
        columns = [name for name in ("sample", "item", "result") if name in retests.columns]
        cells = retests[columns].astype(object)
        retests = cells.where(cells.notna(), None).itertuples(index=False)
    for row in retests.items() if hasattr(retests, "items") else retests:
        if len(row) == 2 and hasattr(row[1], "items"):
            yield from ((row[0], item, result) for item, result in row[1].items())
        elif len(row) in (2, 3):
            yield (row[0] if len(row) == 3 else None), row[-2], row[-1]
        else:
            raise ValueError(f"expected a retest as (item, result) or with a sample, found {row!r}")


def _places(samples: Sequence[Any], wanted: set[str]) -> dict[str, list[int]]:
    """Finds the rows of the samples with each wanted name: a full name, or else a file or label."""
    full: dict[str, list[int]] = {}
    short: dict[str, list[int]] = {}
    for row, name in enumerate(map(str, samples)):
        if name in wanted:
            full.setdefault(name, []).append(row)
    for row, name in enumerate(map(str, samples) if wanted - full.keys() - {"None"} else []):
        for form in {Path(name).name, name.partition(":")[2] or Path(name).stem} & wanted:
            short.setdefault(form, []).append(row)
    return short | full
