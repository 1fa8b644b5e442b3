"""Sorting out what was given as outcomes, and bringing it together with the matrix."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import FilePath, warn
from ._arrays import as_table, is_masked, is_sparse, pack
from ._labels import in_order, labelled, labels_of
from ._matrix import Matrix, MatrixLike, is_regular, read, wrap
from ._verdict import Verdict, from_json

OutcomesLike: TypeAlias = FilePath | ArrayLike | Sequence[float | str | None] | Mapping[str, Any]
SamplesLike: TypeAlias = FilePath | ArrayLike | Iterable[OutcomesLike]
#: A name, and text of 0, 1 and ?.
Sample: TypeAlias = tuple[str, str]
#: Such text, or why there is none.
Results: TypeAlias = str | Exception
#: A name and the results; or a path and None, for a file that is yet to be read.
Entry: TypeAlias = tuple[str, Results | None]

_FOR_CELLS = {"positive_below", "positive_above", "blank", "decimal", "explain"}
_BOOLS_AS_DIGITS = b"0" + b"1" * 255


class OutcomeOptions(TypedDict, total=False):
    """How outcomes are read. All but the thresholds, `blank` and `decimal` are for files."""

    positive_below: float | None
    positive_above: float | None
    positive_list: bool
    one_based: bool
    target: str | None
    replicates: Literal["agree", "any", "all", "majority"] | None
    blank: Literal["negative", "missing"] | None
    decimal: Literal["point", "comma"] | None
    test_order: Literal["matrix", "names"] | None
    run_column: str | int | None
    explain: bool
    samples_in: Literal["rows", "columns"] | None
    name_column: str | int | None
    result_column: str | int | Sequence[str | int] | None
    outcome_sheet: str | int | None
    outcome_encoding: str | None


class Reading:
    """The reading of one call's outcomes."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = dict(options)
        self._reader = _native.Reader(self._options)
        # On the command line it shifts the verdict too, so it must not pass unnoticed.
        if options.get("one_based") and not options.get("positive_list"):
            raise ValueError("one_based is only for positive_list; verdicts always count from 0")

    def entry(self, outcomes: Any, name: str = "0") -> Entry:
        """One sample in memory, or one file."""
        if _is_path(outcomes) if isinstance(outcomes, str) else hasattr(outcomes, "__fspath__"):
            return os.fsdecode(outcomes), None
        self._refuse_file_options()
        if isinstance(outcomes, str):
            return name, self._reader.text(outcomes)
        labels, is_ordered = labels_of(outcomes), not isinstance(outcomes, Mapping)
        if isinstance(outcomes, Mapping):
            if labels is None:
                raise TypeError("expected a dict of results to have the tests' names as its keys")
            outcomes = list(outcomes.values())
        try:
            array = _as_array(outcomes)
        except ValueError as ragged:
            return name, ragged
        if array.ndim == 0:
            raise TypeError(
                "expected a sample as a sequence of results, a string of 0, 1 and ?, or a path, "
                f"found {type(outcomes).__name__}"
            )
        if array.ndim > 1 and array.size not in array.shape:
            problem = f"expected one sample, found the shape {array.shape}; use decode_batch"
            return name, ValueError(problem)
        return name, labelled(self._rows(array.reshape(1, array.size))[0], labels, is_ordered)

    def one(self, source: MatrixLike, entry: Entry, threads: int | None) -> tuple[Matrix, Sample]:
        """The matrix, and the one sample of `entry`."""
        name, results = entry
        if isinstance(results, Exception):
            raise results
        matrix = self._matrix(source, entry, threads)
        if results is not None:
            return matrix, (name, in_order(results, matrix))
        samples = self._read_files([entry], matrix)
        name, results = samples[0]
        if isinstance(results, Exception):
            raise results
        if len(samples) > 1:
            raise ValueError(
                f"{entry[0]}: expected one sample, found {len(samples)}; use decode_batch"
            )
        return matrix, (name, results)

    def batch(self, source: MatrixLike, samples: Any, threads: int | None) -> tuple[Matrix, Batch]:
        """The matrix, and every sample of a table, a file, or a collection of samples and files."""
        if isinstance(samples, Mapping | set | frozenset):
            raise TypeError(f"expected samples in order, found {type(samples).__name__}; list them")
        table = _as_array(samples) if hasattr(samples, "__array__") or is_sparse(samples) else None
        entries: list[Entry]
        if table is not None and table.ndim == 2:
            self._refuse_file_options()
            rows, labels = self._rows(table), labels_of(samples)
            entries = [(str(at), labelled(results, labels)) for at, results in enumerate(rows)]
        else:
            each = [samples] if isinstance(samples, str | os.PathLike) else samples
            entries = [self.entry(outcomes, str(at)) for at, outcomes in enumerate(each)]

        sound = (entry for entry in entries if not isinstance(entry[1], Exception))
        matrix = self._matrix(source, next(sound, None), threads)
        is_placed = labels_of(samples) is None or matrix.test_names is None
        if table is not None and table.ndim == 2 and table.shape[1] != matrix.tests and is_placed:
            raise ValueError(
                f"expected a row of {matrix.tests} results for each sample, found the shape "
                f"{table.shape}; give a table with a column for each sample as table.T"
            )
        return matrix, Batch(matrix, self._read_files(entries, matrix))

    def _refuse_file_options(self) -> None:
        for name, value in self._options.items():
            if value and name not in _FOR_CELLS:
                raise TypeError(f"got the keyword argument '{name}', but a sample is not a file")

    def _rows(self, table: NDArray[Any]) -> Sequence[Results]:
        kind, width = table.dtype.kind, table.shape[1]
        if kind == "b":
            text = table.tobytes().translate(_BOOLS_AS_DIGITS).decode()
            return [text[row * width : (row + 1) * width] for row in range(len(table))]
        if kind in "iufc":
            if kind == "c" and table.imag.any():
                raise TypeError("expected real numbers as results, found complex ones")
            return self._reader.numbers(table.real.astype(np.float64))
        rows = (table.astype(str) if kind == "S" else table).tolist()
        return [self._reader.words(["?" if x is None else str(x) for x in row]) for row in rows]

    def _matrix(self, source: MatrixLike, first: Entry | None, threads: int | None) -> Matrix:
        """Opens the matrix, with the first sample to tell which way round it is."""
        if isinstance(source, Matrix):
            return source
        tests = len(first[1]) if first and isinstance(first[1], str) else None
        if isinstance(source, str | os.PathLike):
            options = {"explain": self._options.get("explain", False)}
            if first and first[1] is None and is_regular(first[0]):
                return read(source, options, outcomes=(first[0], self._options))
            return read(source, options, tests)
        table = as_table(source)
        if table.shape[0] != tests == table.shape[1]:
            raise ValueError(
                f"expected a row for each of the {tests} tests, found the shape {table.shape}; "
                "give a matrix of items by tests as matrix.T"
            )
        return wrap(pack(table, threads))

    def _read_files(self, entries: list[Entry], matrix: Matrix) -> list[tuple[str, Results]]:
        paths = [path for path, results in entries if results is None]
        files: list[list[tuple[str, Results]]] = []
        if paths:
            files, notes = self._reader.files(paths, matrix._native)
            warn(notes)
        files.reverse()
        samples = []
        for name, results in entries:
            samples += files.pop() if results is None else [(name, results)]
        return samples


class Batch:
    """The samples that can be decoded, and the places of those that cannot."""

    def __init__(self, matrix: Matrix, samples: list[tuple[str, Results]]) -> None:
        self.sound: list[Sample] = []
        self.unreadable: dict[int, Verdict] = {}
        tests = matrix.tests
        for at, (name, results) in enumerate(samples):
            try:
                if isinstance(results, Exception):
                    raise results
                results = in_order(results, matrix)
                if len(results) != tests:
                    _native.Settings.check(matrix._native, results)
                self.sound.append((name, results))
            except (OSError, ValueError) as error:
                self.unreadable[at] = Verdict(sample=name, status="unreadable", error=str(error))
        if self.unreadable:
            at, first = next(iter(self.unreadable.items()))
            share = f"{len(self.unreadable)} of {len(samples)}"
            warn([f"{share} samples are unreadable, first the one at index {at}: {first.error}"])

    def verdicts(self, decoded: Iterable[str]) -> list[Verdict]:
        """Every sample's verdict in order, given the JSON for each of `sound`."""
        verdicts = map(from_json, decoded)
        places = range(len(self.sound) + len(self.unreadable))
        return [self.unreadable.get(at) or next(verdicts) for at in places]


def _is_path(text: str) -> bool:
    """Results with a slip in them still count as results, so that the message shows the slip."""
    if not text.strip().strip("01?"):
        return False
    is_like_results = text[0] in "01?" and not any(mark in text for mark in "./\\")
    # `Path.exists` would raise for a name that is too long.
    return not is_like_results or os.path.exists(text)  # noqa: PTH110


def _as_array(outcomes: Any) -> NDArray[Any]:
    if type(outcomes) is np.ndarray:
        return outcomes
    if is_masked(outcomes):
        return np.where(outcomes.mask, np.array(None), outcomes.data)
    return np.asarray(outcomes.toarray() if is_sparse(outcomes) else outcomes)
