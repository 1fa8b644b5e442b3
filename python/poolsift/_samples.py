"""Reading outcomes in any of the accepted forms, and matching them to the matrix."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _labels, _native
from ._arguments import FilePath, warn
from ._arrays import as_table, is_frame, is_sparse
from ._cells import MISSING, Codes, Failures, as_array, from_bytes, read_table
from ._matrix import Matrix, MatrixLike, from_array, is_regular, read
from ._verdict import Verdict

OutcomesLike: TypeAlias = FilePath | ArrayLike | Sequence[float | str | None] | Mapping[str, Any]
SamplesLike: TypeAlias = FilePath | ArrayLike | Iterable[OutcomesLike]

_IN_MEMORY_OPTIONS = {"positive_below", "positive_above", "blank", "decimal", "explain"}


class OutcomeOptions(TypedDict, total=False):
    """The options for reading outcomes. Only the thresholds, `blank` and `decimal` need no file."""

    positive_below: float | None
    positive_above: float | None
    positive_list: bool
    one_based: bool
    target: str | None
    replicates: Literal["agree", "any", "all", "majority"] | None
    blank: Literal["negative", "missing"] | None
    decimal: Literal["point", "comma"] | None
    test_order: Literal["matrix", "names", "columns", "rows"] | None
    run_column: str | int | None
    explain: bool
    samples_in: Literal["rows", "columns"] | None
    name_column: str | int | None
    result_column: str | int | Sequence[str | int] | None
    cells: str | None
    outcome_sheet: str | int | None
    outcome_encoding: str | None


@dataclass
class Rows:
    """Samples in memory, with a row of results for each."""

    names: list[str]
    codes: Codes
    failures: Failures = field(default_factory=dict)
    #: The labels of the columns, until they are matched to a matrix.
    labels: _labels.Labels | None = None

    @staticmethod
    def failed(name: str, error: Exception) -> Rows:
        return Rows([name], np.zeros((1, 0), np.uint8), {0: error})

    @property
    def readable(self) -> tuple[list[str], Codes]:
        """The names and results of the samples that can be decoded."""
        if not self.failures:
            return self.names, self.codes
        rows = [row for row in range(len(self.names)) if row not in self.failures]
        return [self.names[row] for row in rows], self.codes[rows]

    def verdicts(self, decoded: Iterable[Verdict]) -> list[Verdict]:
        """Returns every sample's verdict in order, given the verdicts of the readable samples."""
        rest = iter(decoded)
        return [
            Verdict(sample=name, status="unreadable", error=str(self.failures[row]))
            if row in self.failures
            else next(rest)
            for row, name in enumerate(self.names)
        ]


#: Samples in memory, or the path of a file that is yet to be read.
Entry: TypeAlias = Rows | str


def warn_of(failures: Failures, samples: int) -> None:
    if failures:
        row, share = min(failures), f"{len(failures)} of {samples}"
        warn([f"{share} samples are unreadable, first the one at index {row}: {failures[row]}"])


class Reading:
    """Reads the outcomes of one call."""

    def __init__(self, options: Mapping[str, Any], threads: int | None) -> None:
        self.options, self.threads = dict(options), threads
        self.reader = _native.Reader(self.options)
        self._has_warned = False
        # On the command line, `one_based` also renumbers the verdict. Here it does not, so reject
        # it instead of ignoring it.
        if options.get("one_based") and not options.get("positive_list"):
            raise ValueError("one_based is only for positive_list; verdicts always count from 0")

    def entry(self, outcomes: Any, name: str = "0") -> Entry:
        """Reads one sample in memory, or returns the path if `outcomes` is a file."""
        if _is_path(outcomes) if isinstance(outcomes, str) else hasattr(outcomes, "__fspath__"):
            return os.fsdecode(outcomes)
        self.refuse_file_options()
        labels = _labels.of_sample(outcomes)
        try:
            if isinstance(outcomes, str):
                return Rows([name], from_bytes(self.reader.text(outcomes))[np.newaxis])
            array = as_array(list(outcomes.values()) if isinstance(outcomes, Mapping) else outcomes)
        except ValueError as error:
            return Rows.failed(name, error)
        if array.ndim == 0:
            raise TypeError(
                "expected a sample as a sequence of results, a string of 0, 1 and ?, or a path, "
                f"found {type(outcomes).__name__}"
            )
        if array.ndim > 1 and array.size not in array.shape:
            problem = f"expected one sample, found the shape {array.shape}; use decode_batch"
            return Rows.failed(name, ValueError(problem))
        return Rows([name], *self.read_array(array.reshape(1, array.size)), labels)

    def read_array(self, table: NDArray[Any]) -> tuple[Codes, Failures]:
        """Reads the results of an array. NaN is missing unless `blank` says otherwise."""
        is_open = self.options.get("positive_below") and not self.options.get("blank")
        if is_open and not self._has_warned and table.dtype.kind == "f" and np.isnan(table).any():
            self._has_warned = True
            fix = 'add blank="negative" if it means no signal, or blank="missing" if not'
            warn([f"NaN among cycle numbers is taken as a missing result; {fix}"])
        return read_table(self.reader, table, self.threads)

    def one(self, source: MatrixLike, entry: Entry) -> tuple[Matrix, Rows]:
        """Returns the matrix and the single sample of `entry`."""
        if isinstance(entry, Rows) and entry.failures:
            raise entry.failures[0]
        matrix = self.matrix(source, entry)
        [rows] = self._read_files([entry], matrix)
        if 0 in rows.failures:
            raise rows.failures[0]
        if len(rows.names) > 1:
            found = len(rows.names)
            raise ValueError(f"{entry}: expected one sample, found {found}; use decode_batch")
        return matrix, self._matched(rows, matrix)

    def batch(self, source: MatrixLike, samples: Any) -> tuple[Matrix, Rows]:
        """Returns the matrix and all samples of a table, a file, or a list of samples and files."""
        if isinstance(samples, Mapping | set | frozenset):
            raise TypeError(f"expected samples in order, found {type(samples).__name__}; list them")
        table = as_array(samples) if hasattr(samples, "__array__") or is_sparse(samples) else None
        if table is not None and table.ndim == 2:
            matrix, rows = self._table(source, samples, table)
        else:
            each = [samples] if isinstance(samples, str | os.PathLike) else samples
            entries = [self.entry(outcomes, str(at)) for at, outcomes in enumerate(each)]
            valid = (it for it in entries if isinstance(it, str) or not it.failures)
            matrix = self.matrix(source, next(valid, None))
            rows = self._joined(self._read_files(entries, matrix), matrix)
        warn_of(rows.failures, len(rows.names))
        return matrix, rows

    def _table(self, source: MatrixLike, samples: Any, table: NDArray[Any]) -> tuple[Matrix, Rows]:
        self.refuse_file_options()
        labels = _labels.of_axis(samples.columns) if is_frame(samples) else None
        rows = Rows(list(map(str, range(len(table)))), *self.read_array(table), labels)
        matrix = self.matrix(source, rows)
        if labels and len(rows.failures) == len(table) > 0:
            for label, column in samples.items():
                if read_table(self.reader, as_array(column[:1])[np.newaxis], 1)[1]:
                    _refuse_text_column(label, column)
        if table.shape[1] != matrix.tests and (labels is None or matrix.test_names is None):
            raise ValueError(
                f"expected a row of {matrix.tests} results for each sample, found the shape "
                f"{table.shape}; give a table with a column for each sample as table.T"
            )
        if is_frame(samples) and _labels.of_axis(samples.index):
            warn(["the verdicts are numbered by position; decode_table keeps a DataFrame's index"])
        try:
            return matrix, self._matched(rows, matrix)
        except ValueError as error:
            codes = np.full((len(table), matrix.tests), MISSING, np.uint8)
            return matrix, Rows(rows.names, codes, dict.fromkeys(range(len(table)), error))

    def refuse_file_options(self) -> None:
        for name, value in self.options.items():
            if name in ("counts", "exclusive", "fields", "keep"):
                raise TypeError(f"got the keyword argument '{name}', which needs decode_table")
            if value and name not in _IN_MEMORY_OPTIONS:
                raise TypeError(f"got the keyword argument '{name}', but a sample is not a file")

    def matrix(self, source: MatrixLike, first: Entry | None) -> Matrix:
        """Opens the matrix, using the first sample to determine its orientation."""
        if isinstance(source, Matrix):
            return source
        tests = first.codes.shape[1] if isinstance(first, Rows) else None
        if isinstance(source, str | os.PathLike):
            options = {"explain": self.options.get("explain", False)}
            if isinstance(first, str) and is_regular(first):
                return read(source, options, outcomes=(first, self.options))
            return read(source, options, tests)
        table = as_table(source)
        if table.shape[0] != tests == table.shape[1]:
            raise ValueError(
                f"expected a row for each of the {tests} tests, found the shape {table.shape}; "
                "give a matrix of items by tests as matrix.T"
            )
        return from_array(source, table, self.threads)

    def _read_files(self, entries: list[Entry], matrix: Matrix) -> list[Rows]:
        paths = [entry for entry in entries if isinstance(entry, str)]
        files = iter(self.reader.files(paths, matrix._native) if paths else [])
        read = []
        for entry in entries:
            if isinstance(entry, str):
                file = next(files)
                warn(file["notes"])
                codes = from_bytes(file["codes"]).reshape(-1, matrix.tests)
                entry = Rows(file["names"], codes, dict(file["failures"]))
            read.append(entry)
        return read

    def _matched(self, rows: Rows, matrix: Matrix) -> Rows:
        """Returns the same samples with a column for each test, in the matrix's order."""
        places = rows.labels and rows.labels.places(self.reader, matrix)
        if places:
            codes = np.full((len(rows.names), matrix.tests), MISSING, np.uint8)
            codes[:, np.array(places)] = rows.codes
            return Rows(rows.names, codes, rows.failures)
        if rows.codes.shape[1] != matrix.tests:
            raise ValueError(
                f"expected {matrix.tests} outcomes, one for each test, found {rows.codes.shape[1]}"
                "; check that they belong to this matrix, and mark a missing result as missing"
            )
        return rows

    def _joined(self, parts: list[Rows], matrix: Matrix) -> Rows:
        samples = sum(len(part.names) for part in parts)
        joined = Rows([], np.full((samples, matrix.tests), MISSING, np.uint8))
        for part in parts:
            first, failures = len(joined.names), part.failures
            joined.names += part.names
            try:
                joined.codes[first : len(joined.names)] = self._matched(part, matrix).codes
            except ValueError as error:
                failures = failures or {0: error}
            joined.failures.update((first + row, error) for row, error in failures.items())
        return joined


def _refuse_text_column(label: object, column: Any) -> None:
    if column.dtype.kind not in "biuf":
        raise ValueError(
            f"the column {label!r} holds no results; make it the index with set_index, or use "
            "decode_table, which takes it as the samples' names"
        )


def _is_path(text: str) -> bool:
    """Results with a typing error still count as results, so that the message shows the error."""
    if not text.strip().strip("01?"):
        return False
    is_like_results = text[0] in "01?" and not any(mark in text for mark in "./\\")
    # `Path.exists` would raise for a name that is too long.
    return not is_like_results or os.path.exists(text)  # noqa: PTH110
