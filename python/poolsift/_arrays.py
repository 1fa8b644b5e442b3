"""Passing NumPy arrays and SciPy sparse matrices to the extension as matrices."""

from __future__ import annotations

import sys
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from . import _native


class Sparse(Protocol):
    """A SciPy sparse matrix or array."""

    def tocsr(self) -> Any: ...


def is_sparse(value: object) -> bool:
    # Does not import SciPy: a caller who has a sparse matrix has already imported it.
    scipy = sys.modules.get("scipy.sparse")
    return scipy is not None and bool(scipy.issparse(value))


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def is_masked(value: object) -> bool:
    return hasattr(value, "mask") and np.ma.isMaskedArray(value) and np.ma.is_masked(value)


def as_table(source: Any) -> Any:
    """Returns `source` as a two-dimensional numeric array or sparse matrix."""
    if is_masked(source):
        raise ValueError("the matrix has masked cells; fill them with 0 or 1")
    table = source if is_sparse(source) else np.asarray(source)
    if table.ndim == 0:
        raise TypeError(
            "expected the matrix as a path, a poolsift.Matrix, an array or a sparse matrix, "
            f"found {type(source).__name__}"
        )
    if table.ndim != 2:
        raise ValueError(f"expected a matrix of tests by items, found the shape {table.shape}")
    # The bytes of a long double differ between machines, and some are uninitialised padding.
    if table.dtype.char in "OgG":
        table = table.astype(complex if table.dtype.kind == "c" else float)
    if table.dtype.kind not in "biufc":
        raise TypeError(f"expected a matrix of numbers, found the dtype {table.dtype}")
    return table


def _names(labels: Any) -> list[str] | None:
    """Returns the labels of a DataFrame's axis, unless they repeat or are just 0, 1, 2, ..."""
    if labels is None or labels.nlevels > 1 or not labels.is_unique:
        return None
    return None if list(labels) == list(range(len(labels))) else [str(it) for it in labels]


def pack(source: Any, table: Any, threads: int | None) -> _native.Matrix:
    """Packs `table`, which is `as_table(source)`, into a matrix. A dense array is read in place."""
    if not is_sparse(table):
        items, tests = (source.columns, source.index) if is_frame(source) else (None, None)
        return _native.Matrix.from_dense(*_bytes_of(table), (_names(items), _names(tests)), threads)
    if table.format not in ("csr", "csc"):
        table = table.tocsr()
    # SciPy treats duplicate entries as their sum.
    if not table.has_canonical_format:
        table = table.copy()
        table.sum_duplicates()
    return _native.Matrix.from_sparse(
        table.shape,
        table.format == "csc",
        np.ascontiguousarray(table.indptr, np.int64),
        np.ascontiguousarray(table.indices, np.int64),
        *_bytes_of(table.data),
    )


def _bytes_of(array: NDArray[Any]) -> tuple[NDArray[np.uint8], str]:
    """Returns each number's bytes along a new last axis, and the dtype. Copies only rare dtypes."""
    if array.dtype.kind == "c":
        array = np.where(array.imag == 0, array.real, np.nan)
    if array.dtype.char == "e":
        array = array.astype(np.float32)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return array[..., np.newaxis].view(np.uint8), array.dtype.str[1:]
