"""The extension module, from src/python. It is private, and may change in any release."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Matrix",
    "Names",
    "Plan",
    "Reader",
    "Settings",
    "Verdicts",
    "__version__",
    "compare",
    "decode_files",
    "encode_counts",
    "fresh_seed",
    "list_inputs",
    "parse_rate",
    "plant",
    "read_names",
    "score",
    "sheet",
    "simulate",
    "spell",
]
__version__: str

_Path: TypeAlias = str | PathLike[str]
_Bytes: TypeAlias = NDArray[np.uint8]
# The kind and the size in bytes, such as "f8".
_Dtype: TypeAlias = str
_Priors: TypeAlias = list[tuple[int, float]]
# A record, with the keys of the command's JSON.
_Fields: TypeAlias = dict[str, Any]
# The row of the sample, the item, and whether it was positive.
_Retests: TypeAlias = Sequence[tuple[int, int, bool]]
# The names of samples, a row of result codes for each, and their retests.
_Samples: TypeAlias = tuple[Sequence[str], _Bytes, _Retests]
_Failures: TypeAlias = list[tuple[int, Exception]]
# The names of the items and of the tests.
_Names: TypeAlias = tuple[list[str] | None, list[str] | None]

def spell(note: str) -> str: ...
def list_inputs(path: _Path, others: Sequence[_Path]) -> list[Path]: ...
def decode_files(
    settings: Settings, matrix: Matrix, reader: Reader, job: _Fields
) -> tuple[list[tuple[str, int]], _Fields | None, list[str]]: ...
def compare(
    manifest: _Path,
    algorithms: list[str] | None,
    settings: Settings,
    reader: Reader,
    one_based: bool,
) -> tuple[list[_Fields], list[_Fields], list[str]]: ...
def encode_counts(
    matrix: Matrix, sets: list[list[int]], model: Sequence[float], seed: int
) -> NDArray[np.uint32]: ...
def fresh_seed() -> int: ...
def parse_rate(name: str, text: str) -> float: ...
def plant(
    matrix: Matrix,
    count: int,
    defectives: int | list[int] | tuple[float | None, _Priors],
    noise: int | list[int] | tuple[float, float],
    seed: int,
) -> tuple[list[list[int]], bytes, list[list[int]]]: ...
def simulate(
    n: int,
    d: Sequence[int],
    designs: Sequence[str],
    algorithms: Sequence[str],
    tests: Sequence[int],
    trials: int,
    seed: int,
    delta: float,
    errors: int,
    density: float | None,
    max_pool_size: int | None,
    max_pools_per_item: int | None,
    sensitivity: float | None,
    specificity: float | None,
    prevalence: float | None,
    priors: _Priors,
    time_limit: float,
    times: bool,
    real_matrices: bool,
    threads: int | None,
) -> tuple[list[_Fields], list[str]]: ...
def read_names(path: _Path) -> tuple[list[str], list[str]]: ...
def sheet(matrix: Matrix, layout: dict[str, Any]) -> tuple[_Fields, list[str]]: ...
def score(
    samples: Sequence[tuple[list[int] | None, list[int]]],
) -> tuple[_Fields, list[tuple[bool, list[int], list[int]]]]: ...

@final
class Plan:
    def __new__(cls, given: dict[str, Any], design: str | None, threads: int | None) -> Plan: ...
    def fields(self) -> _Fields: ...
    def matrix(self, seed: int, names: list[str] | None, plate: str | None) -> Matrix: ...

@final
class Matrix:
    @staticmethod
    def open(
        path: _Path,
        options: dict[str, Any],
        tests: int | None,
        outcomes: tuple[_Path, dict[str, Any]] | None,
    ) -> tuple[Matrix, list[str]]: ...
    @staticmethod
    def from_dense(array: _Bytes, dtype: _Dtype, names: _Names, threads: int | None) -> Matrix: ...
    @staticmethod
    def from_sparse(
        shape: tuple[int, int],
        by_columns: bool,
        starts: NDArray[np.int64],
        indices: NDArray[np.int64],
        values: _Bytes,
        dtype: _Dtype,
    ) -> Matrix: ...
    @staticmethod
    def from_bytes(file: bytes, names: _Names | None) -> Matrix: ...
    @staticmethod
    def grid(
        plates: tuple[_Path, int] | None, axes: Sequence[str | list[str]], d: int | None
    ) -> tuple[Matrix, list[str]]: ...
    def item_lookup(self) -> Names: ...
    def test_lookup(self) -> Names: ...
    def slow_scan_warning(self) -> str | None: ...
    def seed_only(self) -> bytes: ...
    def info(self) -> _Fields: ...
    def inspect(self, threads: int | None) -> _Fields: ...
    def fingerprint(self) -> int: ...
    def item_names(self) -> list[str] | None: ...
    def test_names(self) -> list[str] | None: ...
    def verify(self, threads: int | None) -> None: ...
    def unpack(self, array: NDArray[np.bool_]) -> None: ...
    def save(
        self, path: _Path, layout: str | None, flags: Sequence[bool], threads: int | None
    ) -> None: ...
    def tests_of(self, item: int) -> list[int]: ...
    def items_in(self, test: int) -> NDArray[np.uint64]: ...
    def read_items(self, path: _Path) -> tuple[list[int], list[str]]: ...
    def read_truth(self, path: _Path, first: int) -> tuple[list[list[int]], list[str]]: ...
    def read_priors(self, path: _Path) -> _Priors: ...

@final
class Reader:
    def __new__(cls, options: dict[str, Any]) -> Reader: ...
    @staticmethod
    def text(text: str) -> bytes: ...
    def words(self, cells: Sequence[str]) -> bytes: ...
    def numbers(
        self, columns: Sequence[NDArray[Any]], shape: Sequence[int], threads: int | None
    ) -> tuple[_Bytes, _Failures]: ...
    def counts(
        self, columns: Sequence[NDArray[Any]], shape: Sequence[int], threads: int | None
    ) -> tuple[NDArray[np.uint32], _Failures]: ...
    def tests_of(self, headings: Sequence[str], matrix: Matrix) -> list[int | None]: ...
    def files(self, paths: Sequence[_Path], matrix: Matrix) -> list[_Fields]: ...
    def retests(
        self, path: _Path, matrix: Matrix
    ) -> tuple[list[tuple[str | None, int, bool, str]], list[str]]: ...

@final
class Names:
    def find(self, word: str) -> int | None: ...

@final
class Verdicts:
    @staticmethod
    def statuses() -> list[str]: ...
    def column(self, name: str) -> Any: ...
    def record(self, row: int, name: str) -> _Fields | None: ...
    def by_item(self) -> tuple[NDArray[Any], ...]: ...

@final
class Settings:
    def __new__(
        cls,
        d: float | None,
        algorithm: str | None,
        errors: int,
        time_limit: float,
        threads: int | None,
        rates: Sequence[float | None],
        priors: _Priors | None,
    ) -> Settings: ...
    def check(self, matrix: Matrix) -> None: ...
    @staticmethod
    def most_survivors(matrix: Matrix) -> int: ...
    def decode(
        self, matrix: Matrix, samples: _Samples, resume: _Path | None
    ) -> tuple[list[str], list[_Fields]]: ...
    def decode_table(
        self,
        matrix: Matrix,
        codes: _Bytes,
        unreadable: Sequence[int],
        retests: _Retests,
        answers_only: bool,
    ) -> Verdicts: ...
    def decode_counts(
        self, matrix: Matrix, counts: NDArray[np.uint32], exclusive: bool
    ) -> tuple[Verdicts, _Fields, list[str]]: ...
    def decode_unpacked(self, array: _Bytes, sample: _Samples) -> _Fields | None: ...
    def eliminate(
        self, matrix: Matrix, codes: _Bytes, start: int, stop: int, room: int
    ) -> list[tuple[int, bytes]]: ...
    def conclude(
        self, matrix: Matrix, samples: _Samples, parts: Sequence[Sequence[bytes]]
    ) -> list[_Fields]: ...
