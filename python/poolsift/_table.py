"""Reading a table of samples for `decode_table`, as the command reads it from a file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _labels, _native
from ._arguments import warn
from ._arrays import is_frame
from ._cells import MISSING, Failures, as_array, as_numbers, read_table, read_words
from ._matrix import Matrix, MatrixLike
from ._samples import Reading, Rows


@dataclass
class Table:
    """Samples with a column for each test, in the matrix's order."""

    matrix: Matrix
    #: Their names: a range, an array or a pandas index.
    samples: Any
    #: Codes of results, or read counts.
    cells: NDArray[Any]
    failures: Failures
    kept: dict[str, Any] = field(default_factory=dict)


def read(source: MatrixLike, table: Any, reading: Reading, keep: list[str], counts: bool) -> Table:
    if isinstance(table, str | os.PathLike):
        return _from_file(source, os.fsdecode(table), reading, keep, counts)
    reading.refuse_file_options()
    if is_frame(table):
        return _from_frame(source, table, reading, keep, counts)
    array = as_array(table)
    if array.ndim != 2 or keep:
        found = "columns to keep, which need a DataFrame" if keep else f"the shape {array.shape}"
        raise ValueError(f"expected a table with a row for each sample, found {found}")
    matrix = reading.matrix(source, Rows([], array))
    _check_width(array.shape, matrix)
    cells: NDArray[Any]
    if counts:
        cells, failures = _counts(reading, [as_numbers(array)], array.shape)
    elif array.dtype.kind == "b" and array.view(np.uint8).max(initial=0) <= 1:
        # These bytes are codes already, and a copy would take a tenth as long as decoding them.
        cells, failures = np.ascontiguousarray(array).view(np.uint8), {}
    else:
        _check_not_bits([array], reading)
        cells, failures = reading.read_array(array)
    return Table(matrix, range(len(array)), cells, failures)


def _from_file(
    source: MatrixLike, path: str, reading: Reading, keep: list[str], counts: bool
) -> Table:
    matrix = reading.matrix(source, path)
    reader = _native.Reader(reading.options | {"keep": keep, "counts": counts})
    [file] = reader.files([path], matrix._native)
    warn(file["notes"])
    if len(file["failures"]) == len(file["names"]):
        raise file["failures"][0][1]
    cells = np.frombuffer(*((file["counts"], np.uint32) if counts else (file["codes"], np.uint8)))
    kept = {name: np.array(file["kept"][at :: len(keep)], object) for at, name in enumerate(keep)}
    names = np.array(file["names"], object)
    return Table(matrix, names, cells.reshape(-1, matrix.tests), dict(file["failures"]), kept)


def _from_frame(
    source: MatrixLike, frame: Any, reading: Reading, keep: list[str], counts: bool
) -> Table:
    matrix = reading.matrix(source, None)
    tests = set(matrix.test_names or [])
    if tests and frame.shape[1] and not tests & set(map(str, frame.columns)):
        # A table with a row for each test names them in its index, or in its first column.
        if tests <= set(map(str, frame.index)):
            frame = frame.T.infer_objects()
        elif len(frame) <= 2 * len(tests) + 100 and tests <= set(map(str, frame.iloc[:, 0])):
            frame = frame.set_index(frame.columns[0]).T.infer_objects()
    places = _columns_of_tests(frame, reading, matrix, keep)
    others = sorted(set(range(frame.shape[1])).difference(places))
    kept = {}
    for name in keep:
        if name not in frame.columns and name not in frame.index.names:
            raise ValueError(f"there is no column {name!r} to keep")
        column = frame[name] if name in frame.columns else frame.index.get_level_values(name)
        kept[name] = np.asarray(column)
    # As in a file, the first column that is not a test names the samples, unless the index does.
    samples = frame.index
    if others and type(samples).__name__ == "RangeIndex":
        samples = frame.set_index(frame.columns[others.pop(0)]).index
    if ignored := [frame.columns[at] for at in others if frame.columns[at] not in keep]:
        warn([f"ignored the other columns: {', '.join(map(repr, ignored[:8]))}"])

    columns = [_values(frame.iloc[:, at])[:, np.newaxis] for at in places]
    shape, kinds = (len(frame), matrix.tests), {column.dtype.kind for column in columns}
    cells: NDArray[Any]
    if counts:
        cells, failures = _counts(reading, [as_numbers(it) for it in columns], shape)
    elif kinds <= set("iuf"):
        _check_not_bits(columns, reading)
        flat, failed = reading.reader.numbers(
            list(map(as_numbers, columns)), shape, reading.threads
        )
        cells, failures = flat.reshape(shape), dict(failed)
        _reread_doubtful_rows(columns, reading, cells, failures)
    else:
        table = np.hstack(columns, dtype=bool if kinds == {"b"} else object)
        cells, failures = read_table(reading.reader, table, reading.threads)
    if not counts and (cells[:, 0] == MISSING).any():
        error = ValueError("there is no result: every test is missing")
        failures = (
            dict.fromkeys(np.flatnonzero((cells == MISSING).all(1)).tolist(), error) | failures
        )
    return Table(matrix, samples, cells, failures, kept)


def _values(column: Any) -> NDArray[Any]:
    """Returns a column as an array, with NaN for the missing values of pandas' own types."""
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column)
    is_number = column.dtype.kind in "iuf"
    return np.asarray(column.to_numpy(float if is_number else object, na_value=np.nan))


def _columns_of_tests(frame: Any, reading: Reading, matrix: Matrix, keep: list[str]) -> list[int]:
    """Returns the position of each test's column."""
    positions = list(range(frame.shape[1]))
    # The tests have no names here, so their columns are recognised by their cells.
    if matrix.test_names is None and frame.shape[1] > matrix.tests:
        first = as_array(frame.iloc[:1].T)
        text = read_table(reading.reader, first, 1)[1] if first.dtype.kind == "O" else {}
        positions = [at for at in positions if at not in text and frame.columns[at] not in keep]
    labels = _labels.of_axis(frame.columns[positions])
    if labels is None:
        _check_width((len(frame), len(positions)), matrix)
        return positions
    try:
        tests = labels.tests(reading.reader, matrix)
    except ValueError as error:
        problem = str(error).partition(";")[0]
        raise ValueError(
            f"{problem}; pivot or rename the table, so that each test has a column"
        ) from None
    if absent := _labels.absent_tests(tests, matrix):
        raise ValueError(
            f"expected a column for each test, found none for {absent}; check the names, or add a "
            "column of NaN for a pool that was not run"
        )
    column_of = dict(zip(tests, positions, strict=True))
    return [column_of[test] for test in range(matrix.tests)]


def _check_width(shape: tuple[int, ...], matrix: Matrix) -> None:
    if shape[1] != matrix.tests:
        raise ValueError(
            f"expected a row of {matrix.tests} results for each sample, found the shape {shape}; "
            "give a table with a column for each sample as table.T"
        )


def _check_not_bits(columns: Sequence[NDArray[Any]], reading: Reading) -> None:
    """Fails if a threshold for counts would make every result of the table negative."""
    limit = reading.options.get("positive_above") or 0
    if limit < 1 or any(it.dtype.kind not in "iuf" or (it[:1000] > 1).any() for it in columns):
        return
    if max(np.nanmax(column, initial=0) for column in columns) == 1:
        raise ValueError(
            f"every result is 0 or 1, so none would be above {limit}; leave out positive_above"
        )


def _reread_doubtful_rows(
    columns: Sequence[NDArray[Any]], reading: Reading, cells: NDArray[Any], failures: Failures
) -> None:
    """Rereads rows with NaN or a negative number, whose meaning depends on the rest of the row."""
    odd = [it[:, 0] for it in columns if len(it) and not it.min() >= 0]
    if not odd:
        return
    is_doubtful = np.logical_or.reduce([~(column >= 0) for column in odd])
    # If the row also has a zero, NaN certainly means a missing result.
    is_clear = np.logical_or.reduce([column[:, 0] == 0 for column in columns])
    is_clear &= ~np.logical_or.reduce([column < 0 for column in odd])
    rows = np.flatnonzero(is_doubtful & ~is_clear)
    for row, values in zip(rows.tolist(), np.hstack([it[rows] for it in columns]), strict=True):
        try:
            cells[row] = read_words(reading.reader, [f"{value:.15g}" for value in values])
            failures.pop(row, None)
        except ValueError as error:
            failures[row] = error


def _counts(
    reading: Reading, columns: list[NDArray[Any]], shape: tuple[int, ...]
) -> tuple[NDArray[np.uint32], Failures]:
    reader = _native.Reader(reading.options | {"counts": True})
    flat, failed = reader.counts(columns, shape, reading.threads)
    cells, failures = flat.reshape(shape), dict(failed)
    # An unfilled pivot table has NaN where it counted nothing.
    gaps = [np.isnan(it).any(axis=1) for it in columns if it.dtype.kind == "f"]
    if gaps and not reading.options.get("blank"):
        is_doubtful = np.logical_or.reduce(gaps) & (cells != 0).all(axis=1)
        error = ValueError(
            "NaN may mean no reads or no result, and no count of this sample is 0; "
            'add blank="negative" or blank="missing"'
        )
        cells = np.where(is_doubtful[:, np.newaxis], np.iinfo(np.uint32).max, cells).astype(
            np.uint32
        )
        failures = dict.fromkeys(np.flatnonzero(is_doubtful).tolist(), error) | failures
    return cells, failures
