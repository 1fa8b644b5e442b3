"""Matrices: opening and saving them, and opening the same one in another process."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._arguments import Count, FilePath, count, thread_count, warn
from ._arrays import Sparse, as_table, is_frame, pack
from ._native import Names

if TYPE_CHECKING:
    from typing_extensions import Unpack

Layout: TypeAlias = Literal["tests-by-items", "items-by-tests", "test-lists", "item-lists", "pairs"]


class MatrixOptions(TypedDict, total=False):
    """The options for reading a matrix file."""

    layout: Layout | None
    numbering: Literal[0, 1, "names"] | None
    line_names: bool | None
    lists_in: Literal["rows", "columns"] | None
    explain: bool
    test_column: str | int | None
    item_column: str | int | None
    sheet: str | int | None
    variable: str | None
    encoding: str | None
    mmap: bool


class Matrix:
    """Which items are in which tests. Get one from `open` or `generate`.

    A matrix is immutable, so threads may share it. `numpy.asarray(matrix)` returns its entries as
    bools. A pickle stores only its seed or its file's path if possible, and otherwise all entries.
    """

    _native: _native.Matrix
    _info: dict[str, Any]
    #: The absolute path and the options, if it can be read again.
    _file: tuple[str, Mapping[str, object]] | None

    #: Whether any names are only the labels of a DataFrame.
    _is_from_frame: bool = False

    def __init__(self) -> None:
        raise TypeError("get a Matrix from poolsift.open or poolsift.generate")

    @property
    def items(self) -> int:
        """n, the number of items."""
        return int(self._info["items"])

    @property
    def tests(self) -> int:
        """m, the number of tests."""
        return int(self._info["tests"])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of tests and of items."""
        return self.tests, self.items

    @property
    def d(self) -> int | None:
        """The maximum number of defectives that it was designed for, if that is known."""
        d: int | None = self._info["d"]
        return d

    @property
    def design(self) -> str | None:
        """The design, if it was generated."""
        design: str | None = self._info["design"]
        return design

    @property
    def seed(self) -> int | None:
        """The seed, if it was generated."""
        seed: int | None = self._info["seed"]
        return seed

    @property
    def seed_only(self) -> bool:
        """Whether its entries are computed from the seed whenever they are needed."""
        return bool(self._info["seed_only"])

    @cached_property
    def item_names(self) -> list[str] | None:
        """The name of each item, if they have names."""
        return self._native.item_names()

    @cached_property
    def test_names(self) -> list[str] | None:
        """The name of each test, if they have names."""
        return self._native.test_names()

    @cached_property
    def _item_lookup(self) -> Names:
        return self._native.item_lookup()

    def item_number(self, name: str) -> int:
        """Returns the number of the named item, ignoring case, spaces and leading zeros."""
        number = self._item_lookup.find(name)
        if number is None:
            fix = "check its spelling" if self._info["item_names"] else "the items have no names"
            raise ValueError(f"there is no item called {name!r}; {fix}")
        return number

    def tests_of(self, item: Count | str) -> list[int]:
        """Returns the tests that contain an item, which is given by number or by name."""
        number = self.item_number(item) if isinstance(item, str) else count("item", item)
        return self._native.tests_of(number)

    def items_in(self, test: Count | str) -> NDArray[np.uint64]:
        """Returns the items in a test, given by number or name. Raises if there are over 2^24."""
        find = self._native.test_lookup().find
        number = find(test) if isinstance(test, str) else count("test", test)
        if number is None:
            raise ValueError(f"there is no test called {test!r}")
        return self._native.items_in(number)

    def insert(self, outcomes: NDArray[np.bool_], item: Count | str) -> None:
        """Adds a defective item to `outcomes` in place, by making its tests positive.

        So `encode(matrix, [])` starts a sketch of a set of keys, and `a | b` merges two.
        """
        if not isinstance(outcomes, np.ndarray) or outcomes.shape != (self.tests,):
            raise ValueError(f"expected an array of {self.tests} results, as encode gives")
        outcomes[self.tests_of(item)] = True

    def verify(self, *, threads: int | None = None) -> bool:
        """Verifies the checksum of every block of a .gtm file. Raises `OSError` if one is wrong.

        Any other matrix has no checksums, so this warns and returns False.
        """
        if self._info["version"] is None:
            warn(["verify has nothing to check: only .gtm files have checksums"])
            return False
        self._native.verify(thread_count(threads))
        return True

    def save(
        self,
        path: FilePath,
        *,
        layout: Layout | None = None,
        seed_only: bool = False,
        one_based: bool = False,
        force: bool = False,
        bom: bool = False,
        threads: int | None = None,
    ) -> None:
        """Saves the matrix as .gtm, .csv, .tsv, .npy, .mtx or .txt (a list of each test's items).

        The extension selects the format. The file is written atomically, and an existing file is
        replaced only with `force`. With `one_based`, text formats number the items and tests from
        1. With `bom`, they start with a byte-order mark, so that Excel shows non-ASCII names
        correctly.
        """
        self._native.save(path, layout, (seed_only, one_based, force, bom), thread_count(threads))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a Matrix is packed, so it cannot become an array without a copy")
        array = np.zeros(self.shape, bool)
        self._native.unpack(array)
        return array if dtype is None else array.astype(dtype, copy=False)

    def __reduce__(self) -> tuple[Any, ...]:
        origin = origin_of(self)
        if origin is None:
            with tempfile.TemporaryDirectory() as folder:
                self.save(path := Path(folder, "matrix.gtm"))
                origin = Origin(path.read_bytes(), self.tests, self._native.fingerprint())
        return Origin.open, (origin,)

    def __repr__(self) -> str:
        made = f", d={self.d}, {self.design}, seed {self.seed}" if self.design else ""
        kind = ", seed-only" if self.seed_only else ""
        return f"<poolsift.Matrix: {self.tests:,} tests, {self.items:,} items{made}{kind}>"


MatrixLike: TypeAlias = Matrix | FilePath | ArrayLike | Sparse


def wrap(native: _native.Matrix, file: tuple[str, Mapping[str, object]] | None = None) -> Matrix:
    matrix = Matrix.__new__(Matrix)
    matrix._native, matrix._info, matrix._file = native, native.info(), file
    return matrix


@dataclass(frozen=True)
class Origin:
    """What another process needs to open a matrix and to verify that it is the same one."""

    #: The bytes of a .gtm file, or a path and the options for reading it.
    source: bytes | tuple[str, Mapping[str, object]]
    tests: int
    fingerprint: int
    #: The names of the items and of the tests, which a seed-only file cannot store.
    names: tuple[list[str] | None, list[str] | None] | None = None

    def open(self) -> Matrix:
        if isinstance(self.source, bytes):
            return wrap(_native.Matrix.from_bytes(self.source, self.names))
        path, options = self.source
        native, _ = _native.Matrix.open(path, dict(options), self.tests, None)
        if native.fingerprint() != self.fingerprint:
            raise ValueError(
                f"{path}: expected the matrix with checksum {self.fingerprint:08x}, found "
                f"{native.fingerprint():08x}; put the same file at this path on every machine, "
                "and open it again if it was replaced"
            )
        return wrap(native, self.source)


def origin_of(matrix: Matrix) -> Origin | None:
    """Returns None for a matrix that exists only in this process's memory."""
    source = matrix._native.seed_only() if matrix.seed_only else matrix._file
    if source is None:
        return None
    names = (matrix.item_names, matrix.test_names) if matrix.seed_only else None
    return Origin(source, matrix.tests, matrix._native.fingerprint(), names)


def from_array(source: Any, table: Any, threads: int | None) -> Matrix:
    """Makes a matrix from `table`, which is `as_table(source)`."""
    matrix = wrap(pack(source, table, threads))
    matrix._is_from_frame = is_frame(source)
    return matrix


def read(
    path: FilePath,
    options: Mapping[str, object],
    tests: int | None = None,
    outcomes: tuple[str, dict[str, Any]] | None = None,
) -> Matrix:
    """Opens a file. The number of tests, or a file of outcomes, helps to determine its layout."""
    native, notes = _native.Matrix.open(path, dict(options), tests, outcomes)
    warn(notes)
    return wrap(native, (str(Path(path).absolute()), options) if is_regular(path) else None)


def is_regular(path: FilePath) -> bool:
    """Returns whether the path can be read twice, unlike standard input or a pipe."""
    return os.fspath(path) != "-" and Path(path).is_file()


def open(
    source: MatrixLike,
    *,
    verify: bool = False,
    threads: int | None = None,
    **options: Unpack[MatrixOptions],
) -> Matrix:
    """Opens a file in any format that the command line reads, or packs an array for repeated use.

    Args:
        source: A path; or an array, DataFrame or sparse matrix of 0 and 1, with a row for each
            test. The labels of a DataFrame become the names.
        verify: First check every block of a .gtm file against its checksum.
        threads: The number of threads that verify or pack; by default one per core.
        **options: For a file, as on the command line: `layout`, `numbering`, `line_names`,
            `lists_in`, `test_column`, `item_column`, `sheet`, `variable`, `encoding` and `explain`;
            and `mmap=False` to read a .gtm file without mapping it. Assumptions about the file are
            reported as a `ReadingWarning`.
    """
    threads = thread_count(threads)
    if isinstance(source, str | os.PathLike):
        matrix = read(source, options)
    elif options:
        raise TypeError(
            f"got the keyword argument '{next(iter(options))}', but the matrix is not a file; "
            "give an array of items by tests as array.T"
        )
    elif isinstance(source, Matrix):
        matrix = source
    else:
        matrix = from_array(source, as_table(source), threads)
    if verify:
        matrix.verify(threads=threads)
    return matrix
