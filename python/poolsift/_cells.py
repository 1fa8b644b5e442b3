"""Converting the cells of arrays and DataFrames to results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import is_masked, is_sparse

#: Results: 0 for negative, 1 for positive, or `MISSING`.
Codes: TypeAlias = NDArray[np.uint8]
#: Why rows could not be read.
Failures: TypeAlias = dict[int, Exception]

MISSING = 2
#: The types that the extension reads in place, without a copy.
_NATIVE_TYPES = tuple(map(np.dtype, ["f8", "i8", "f4", "i4", "u1"]))


def as_array(outcomes: Any) -> NDArray[Any]:
    if type(outcomes) is np.ndarray:
        return outcomes
    if is_masked(outcomes):
        return np.where(outcomes.mask, np.array(None), outcomes.data)
    return np.asarray(outcomes.toarray() if is_sparse(outcomes) else outcomes)


def as_numbers(columns: NDArray[Any]) -> NDArray[Any]:
    """Converts the numbers to a dtype that the extension can read."""
    if columns.dtype.kind == "c" and columns.imag.any():
        raise TypeError("expected real numbers as results, found complex ones")
    is_ready = columns.dtype in _NATIVE_TYPES and columns.flags.aligned
    return columns if is_ready else columns.real.astype(np.float64)


def from_bytes(codes: bytes) -> Codes:
    return np.frombuffer(codes, np.uint8)


def read_words(reader: _native.Reader, row: Sequence[Any]) -> Codes:
    return from_bytes(reader.words(["?" if cell is None else str(cell) for cell in row]))


def read_table(
    reader: _native.Reader, table: NDArray[Any], threads: int | None
) -> tuple[Codes, Failures]:
    """Reads the results of an array that has a row for each sample."""
    if table.dtype.kind == "b":
        return np.minimum(table.view(np.uint8), 1, order="C"), {}
    if table.dtype.kind in "iufc":
        flat, failed = reader.numbers([as_numbers(table)], table.shape, threads)
        return flat.reshape(table.shape), dict(failed)
    codes, failures = np.full(table.shape, MISSING, np.uint8), dict[int, Exception]()
    for at, row in enumerate((table.astype(str) if table.dtype.kind == "S" else table).tolist()):
        try:
            codes[at] = read_words(reader, row)
        except ValueError as error:
            failures[at] = error
    return codes, failures
