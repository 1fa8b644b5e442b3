"""The extension module, from src/python. It is private, and may change in any release."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Matrix",
    "Plan",
    "Reader",
    "Settings",
    "__version__",
    "fresh_seed",
    "parse_rate",
    "plant",
    "read_names",
    "score",
    "sheet",
    "simulate",
]
__version__: str

_Path: TypeAlias = str | PathLike[str]
_Bytes: TypeAlias = NDArray[np.uint8]
# The kind and the size in bytes, such as "f8".
_Dtype: TypeAlias = str
_Priors: TypeAlias = list[tuple[int, float]]
# A name, and text of 0, 1 and ?.
_Sample: TypeAlias = tuple[str, str]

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
) -> str: ...
def read_names(path: _Path) -> tuple[list[str], list[str]]: ...
def sheet(matrix: Matrix, layout: dict[str, Any]) -> tuple[str, list[str]]: ...
def score(
    samples: Sequence[tuple[list[int] | None, list[int]]],
) -> tuple[str, list[tuple[bool, list[int], list[int]]]]: ...

@final
class Plan:
    def __new__(cls, goal: dict[str, Any], design: str | None, threads: int | None) -> Plan: ...
    def json(self) -> str: ...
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
    def from_dense(array: _Bytes, dtype: _Dtype, threads: int | None) -> Matrix: ...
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
    def from_seed_only(file: bytes) -> Matrix: ...
    def seed_only(self) -> bytes: ...
    def info(self) -> str: ...
    def inspect(self, threads: int | None) -> str: ...
    def fingerprint(self) -> int: ...
    def item_names(self) -> list[str] | None: ...
    def test_names(self) -> list[str] | None: ...
    def verify(self, threads: int | None) -> None: ...
    def unpack(self, array: NDArray[np.bool_]) -> None: ...
    def save(
        self, path: _Path, layout: str | None, flags: tuple[bool, bool, bool], threads: int | None
    ) -> None: ...
    def tests_of(self, item: int) -> list[int]: ...
    def items_in(self, test: int) -> NDArray[np.uint64]: ...
    def read_items(self, path: _Path) -> tuple[list[int], list[str]]: ...
    def read_truth(self, path: _Path) -> tuple[list[list[int]], list[str]]: ...
    def read_priors(self, path: _Path) -> _Priors: ...

@final
class Reader:
    def __new__(cls, options: dict[str, Any]) -> Reader: ...
    @staticmethod
    def text(text: str) -> str | Exception: ...
    def numbers(self, table: NDArray[np.float64]) -> list[str | Exception]: ...
    def words(self, cells: Sequence[str]) -> str | Exception: ...
    def files(
        self, paths: Sequence[_Path], matrix: Matrix
    ) -> tuple[list[list[tuple[str, str | Exception]]], list[str]]: ...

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
    @staticmethod
    def check(matrix: Matrix, text: str) -> None: ...
    @staticmethod
    def most_survivors(matrix: Matrix) -> int: ...
    def decode(self, matrix: Matrix, sample: _Sample) -> str: ...
    def decode_batch(
        self, matrix: Matrix, samples: Sequence[_Sample], resume: _Path | None
    ) -> list[str]: ...
    def decode_unpacked(self, array: _Bytes, sample: _Sample) -> str | None: ...
    def eliminate(
        self, matrix: Matrix, texts: Sequence[str], start: int, stop: int, room: int
    ) -> list[tuple[int, bytes]]: ...
    def conclude(
        self, matrix: Matrix, samples: Sequence[tuple[_Sample, Sequence[bytes]]]
    ) -> list[str]: ...
